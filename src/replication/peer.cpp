#include "replication/peer.h"

#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <string>
#include <vector>

#include "base/os/socket.h"
#include "base/text/numbers.h"

namespace spillway {
namespace {

int PollTimeout(Millis timeout) {
  return static_cast<int>(std::clamp<Millis>(timeout, 0, INT32_MAX));
}

bool WouldBlock() { return errno == EAGAIN || errno == EINTR; }

// Reads the next RESP2 reply and returns its bulk strings, however deeply nested. An error reply
// has none.
absl::StatusOr<std::vector<std::string>> ReadBulkStrings(Peer& peer) {
  constexpr int64_t kLargestReply = 1 << 20;
  std::vector<std::string> texts;
  int64_t room = kLargestReply;
  for (int64_t left = 1; left > 0; --left) {
    const absl::StatusOr<std::string> line = peer.ReadLine();
    RETURN_IF_ERROR(line.status());
    if (!line->starts_with('*') && !line->starts_with('$')) continue;
    const int64_t size = ParseInteger(line->substr(1)).value_or(-1);
    if (size < 0) continue;
    if (size > room) return Error("its reply is too large");
    room -= size;
    if (line->starts_with('*')) {
      left += size;
      continue;
    }
    while (std::ssize(peer.input()) < size + 2) RETURN_IF_ERROR(peer.Receive());
    texts.emplace_back(peer.input().view().substr(0, size));
    peer.input().DropFront(size + 2);
  }
  return texts;
}

// Valkey's version is looked for first, since it also reports a Redis version for clients' sake.
std::optional<TargetServer> IdentityInInfo(std::string_view info) {
  using enum TargetServer::Product;
  for (const auto product : {kValkey, kRedis}) {
    const std::string_view field = product == kValkey ? "\nvalkey_version:" : "\nredis_version:";
    if (const size_t start = info.find(field); start != std::string_view::npos)
      return TargetServer::Of(product, info.substr(start + field.size()));
  }
  return std::nullopt;
}

}  // namespace

absl::StatusOr<Peer> Peer::Connect(const ServerAddress& address, const TlsContext& tls,
                                   Millis timeout, Interruption interruption,
                                   const std::string& source) {
  constexpr int kKeepAliveSeconds = 300;
  ASSIGN_OR_RETURN(
      FileDescriptor socket,
      ConnectOverTcp(address.host, address.port, PollTimeout(timeout), interruption.fd, source));
  TuneTcpSocket(socket.get(), kKeepAliveSeconds);
  Peer peer(std::move(socket), timeout, std::move(interruption));
  if (tls != nullptr) RETURN_IF_ERROR(peer.ShakeHands(tls));
  return peer;
}

absl::Status Peer::ShakeHands(const TlsContext& context) {
  using enum TlsStream::Progress;
  ASSIGN_OR_RETURN(tls_, TlsStream::Connect(context, socket_.get()));
  for (auto progress = tls_->Handshake(); progress != kDone; progress = tls_->Handshake()) {
    if (progress == kFailed) return Failure();
    RETURN_IF_ERROR(Await(progress == kWantsToRead ? POLLIN : POLLOUT, timeout_));
  }
  return absl::OkStatus();
}

absl::Status Peer::SendBytes(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = tls_ != nullptr
                              ? tls_->Write(bytes)
                              : send(socket_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (count >= 0) {
      bytes.remove_prefix(count);
    } else {
      RETURN_IF_ERROR(WouldBlock() ? Await(POLLOUT, timeout_) : Failure());
    }
  }
  return absl::OkStatus();
}

absl::Status Peer::Receive(Millis patience) {
  constexpr size_t kReadSize = size_t{256} << 10;
  while (true) {
    RETURN_IF_ERROR(Await(POLLIN, patience));
    char* const room = input_.Reserve(kReadSize);
    const ssize_t count =
        tls_ != nullptr ? tls_->ReadInto(input_) : recv(socket_.get(), room, kReadSize, 0);
    if (count > 0 && tls_ == nullptr) input_.ExtendTo(room + count);
    if (count > 0) return absl::OkStatus();
    if (count == 0) return Error("it has closed the connection");
    if (!WouldBlock()) return Failure();
  }
}

absl::StatusOr<std::string> Peer::ReadLine() {
  constexpr size_t kLongestLine = size_t{64} << 10;
  while (true) {
    input_.DropFront(std::min(input_.view().find_first_not_of('\n'), input_.size()));
    if (const size_t end = input_.view().find("\r\n"); end != std::string_view::npos) {
      std::string line(input_.view().substr(0, end));
      input_.DropFront(end + 2);
      return line;
    }
    if (input_.size() > kLongestLine) return Error("it does not speak Redis's protocol");
    RETURN_IF_ERROR(Receive());
  }
}

bool Peer::IsStale() const { return !input_.empty() || Await(POLLIN, 0).ok(); }

absl::Status Peer::Await(short events, Millis patience) const {
  const int64_t started = SteadyMicros();
  std::array<pollfd, 2> sources = {{{socket_.get(), events}, {interruption_.fd, POLLIN}}};
  while (true) {
    const Millis left = patience - (SteadyMicros() - started) / 1000;
    const int ready = poll(sources.data(), sources.size(), PollTimeout(left));
    if (ready == 0) return absl::DeadlineExceededError("it does not answer in time");
    if (ready < 0 && errno != EINTR) return Failure();
    if (ready > 0 && sources[1].revents != 0) RETURN_IF_ERROR(interruption_.check());
    if (ready > 0 && sources[0].revents != 0) return absl::OkStatus();
  }
}

absl::Status Peer::Failure() const {
  if (tls_ == nullptr) return ErrnoError("the connection failed");
  return Error("TLS failed: {}",
               tls_->fault().empty() ? "the connection has ended" : tls_->fault());
}

// INFO comes first, since Valkey can be set to call itself Redis in HELLO. But ACL rules may deny
// INFO, and never HELLO.
absl::StatusOr<std::optional<TargetServer>> AskIdentity(Peer& peer) {
  RETURN_IF_ERROR(peer.Send("INFO", "server"));
  ASSIGN_OR_RETURN(const std::vector<std::string> info, ReadBulkStrings(peer));
  if (!info.empty()) return IdentityInInfo(info.front());
  RETURN_IF_ERROR(peer.Send("HELLO", 2));
  ASSIGN_OR_RETURN(const std::vector<std::string> hello, ReadBulkStrings(peer));
  if (hello.size() < 4 || hello[0] != "server" || hello[2] != "version") return std::nullopt;
  return TargetServer::Parse(fmt::format("{}-{}", hello[1], hello[3]));
}

}  // namespace spillway
