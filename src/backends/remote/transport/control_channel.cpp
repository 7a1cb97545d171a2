#include "backends/remote/transport/control_channel.h"

#include <openssl/hmac.h>
#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>

#include "base/memory/byte_buffer.h"
#include "base/os/clock.h"
#include "base/os/socket.h"
#include "base/status.h"

namespace spillway {
namespace {

// A message is this magic word and the length of its body, which is seven varints and two sized
// strings.
constexpr std::string_view kControlMagic = "SPWM";
constexpr size_t kLongestControlMessage = 1024;
// A peer whose machine has vanished is noticed after twice this time.
constexpr int kControlKeepaliveSeconds = 15;

absl::Status ForeignPeerError() {
  return Error("the peer does not speak spillway-memory's protocol");
}

absl::StatusOr<ControlMessage> DecodeControlMessage(std::string_view body) {
  std::array<uint64_t, 7> numbers{};
  if (!TakeVarints(body, numbers) || numbers[0] > UINT8_MAX) return ForeignPeerError();
  const std::optional<std::string_view> text = TakeSized(body);
  const std::optional<std::string_view> token = TakeSized(body);
  if (!text || !token) return ForeignPeerError();
  const auto [kind, capacity, available, id, address, key, size] = numbers;
  return ControlMessage{static_cast<ControlMessage::Kind>(kind),
                        capacity,
                        available,
                        id,
                        address,
                        key,
                        size,
                        std::string(*text),
                        std::string(*token)};
}

}  // namespace

ControlChannel::ControlChannel(FileDescriptor socket) : socket_(std::move(socket)) {
  TuneTcpSocket(fd(), kControlKeepaliveSeconds);
}

absl::Status ControlChannel::Send(const ControlMessage& message) const {
  ByteBuffer body;
  for (const uint64_t number :
       {static_cast<uint64_t>(message.kind), message.capacity, message.available, message.id,
        message.address, message.key, message.size}) {
    body.AppendVarint(number);
  }
  body.AppendSized(message.text);
  body.AppendSized(message.token);
  ByteBuffer bytes;
  bytes.Append(kControlMagic);
  bytes.AppendSized(body.view());
  const ssize_t sent = send(fd(), bytes.data(), bytes.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
  if (sent < 0) return ErrnoError("the connection failed");
  return sent == std::ssize(bytes) ? absl::OkStatus() : Error("the peer has stopped reading");
}

absl::StatusOr<std::optional<ControlMessage>> ControlChannel::Receive() {
  while (true) {
    std::string_view rest = received_;
    if (!kControlMagic.starts_with(rest.substr(0, kControlMagic.size()))) return ForeignPeerError();
    rest.remove_prefix(std::min(rest.size(), kControlMagic.size()));
    if (const std::optional<std::string_view> body = TakeSized(rest)) {
      ASSIGN_OR_RETURN(ControlMessage message, DecodeControlMessage(*body));
      received_.erase(0, received_.size() - rest.size());
      return std::optional(std::move(message));
    }
    if (received_.size() > kLongestControlMessage) return ForeignPeerError();

    std::array<char, kLongestControlMessage> bytes{};
    const ssize_t count = recv(fd(), bytes.data(), bytes.size(), MSG_DONTWAIT);
    if (count == 0) return Error("the connection was closed");
    if (count < 0 && (errno == EAGAIN || errno == EINTR)) return std::optional<ControlMessage>();
    if (count < 0) return ErrnoError("the connection failed");
    received_.append(bytes.data(), count);
  }
}

absl::StatusOr<ControlMessage> ControlChannel::Await(int64_t timeout_millis, int cancel_fd) {
  const int64_t deadline = SteadyMillis() + timeout_millis;
  while (true) {
    ASSIGN_OR_RETURN(std::optional<ControlMessage> message, Receive());
    if (message) return *std::move(message);
    const int64_t left = deadline - SteadyMillis();
    if (left <= 0) return Error("no answer came in {} ms", timeout_millis);
    std::array<pollfd, 2> sources = {{{fd(), POLLIN}, {cancel_fd, POLLIN}}};
    poll(sources.data(), sources.size(), static_cast<int>(left));
    if (sources[1].revents != 0) return Error("the wait for it was called off");
  }
}

std::string ProofOfPassword(std::string_view password, std::string_view challenge) {
  const std::string key = fmt::format("spillway-memory {}", password);
  std::array<unsigned char, EVP_MAX_MD_SIZE> proof{};
  unsigned size = 0;
  SPILLWAY_CHECK(HMAC(EVP_sha256(), key.data(), static_cast<int>(key.size()),
                      reinterpret_cast<const unsigned char*>(challenge.data()), challenge.size(),
                      proof.data(), &size) != nullptr);
  return {proof.begin(), proof.begin() + size};
}

}  // namespace spillway
