#include "replication/peer.h"

#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cerrno>

#include "base/socket.h"

namespace spillway {
namespace {

int PollTimeout(Millis timeout) {
  return static_cast<int>(std::clamp<Millis>(timeout, 0, INT32_MAX));
}

bool WouldBlock() { return errno == EAGAIN || errno == EINTR; }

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

}  // namespace spillway
