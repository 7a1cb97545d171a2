#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/os/file_descriptor.h"
#include "base/status.h"

namespace spillway {

// The unit in which a node's memory is lent and used.
inline constexpr size_t kFrameSize = size_t{64} << 10;
// The most that a node lends at a time.
inline constexpr size_t kRegionSize = 128 * kFrameSize;

// What a server and a node say to each other. The node greets, and after that answers each message
// with one. Values never pass this way.
struct ControlMessage {
  static constexpr uint64_t kVersion = 1;

  enum class Kind : uint8_t {
    kGreeting = 1,  // `key`: the version; `id`: the node's; `text`: provider; `token`: a challenge
    kJoin,          // `token` is the proof of the password, `text` the server's fabric address
    kAccept,        // `text` is the node's fabric address
    kRefusal,       // `text` says why
    kPing,
    kBorrow,
    kGiveBack,  // the region with this `id`
    kAnswer,    // to any of those three; to kBorrow with a region, unless `size` is 0
  };

  Kind kind;
  // The node's bytes in all, and those that it has not lent. They come with its every answer.
  uint64_t capacity = 0;
  uint64_t available = 0;
  // A region.
  uint64_t id = 0;
  uint64_t address = 0;
  uint64_t key = 0;
  uint64_t size = 0;
  std::string text;
  std::string token;
};

// The TCP connection between a server and a node. What the node has lent lasts as long as it does.
class ControlChannel {
 public:
  explicit ControlChannel(FileDescriptor socket);

  int fd() const { return socket_.get(); }

  // Messages are small and go one at a time, so a peer with no room for one has failed.
  absl::Status Send(const ControlMessage& message) const;
  // Nothing unless a whole message has arrived.
  absl::StatusOr<std::optional<ControlMessage>> Receive();
  // It gives up early if `cancel_fd` becomes readable.
  absl::StatusOr<ControlMessage> Await(int64_t timeout_millis, int cancel_fd = -1);

 private:
  FileDescriptor socket_;
  std::string received_;
};

// Shows that one knows the password, without sending it.
std::string ProofOfPassword(std::string_view password, std::string_view challenge);

}  // namespace spillway
