#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/os/file_descriptor.h"
#include "harness/reply.h"

namespace spillway::compat {

using Command = std::vector<std::string>;

// A command as a RESP array.
std::string Encode(const Command& command);
std::string EncodeAll(const std::vector<Command>& commands);

// A blocking client. It throws on a malformed reply, a closed connection or a long silence, and
// uses no test macros, so any thread may own one.
class Client {
 public:
  explicit Client(uint16_t loopback_port);
  explicit Client(const std::string& unix_socket_path);

  // Sends a command and reads one reply. A `line` is split into words as redis-cli does it.
  Reply operator()(std::string_view line);
  Reply Call(const Command& command);
  std::vector<Reply> Pipeline(const std::vector<Command>& commands);

  void Send(std::string_view line);
  void SendBytes(std::string_view bytes);
  Reply Read();
  // Drops the newlines that a primary may send ahead of its reply to PSYNC.
  void SkipKeepalives();
  // All that arrives until the server closes the connection.
  std::string ReadUntilClosed();
  // Whether nothing arrives, and the connection stays open, for `duration`.
  bool IsSilent(std::chrono::milliseconds duration = std::chrono::milliseconds(50));
  // Closes the sending half only.
  void StopSending();
  void Close() { socket_ = FileDescriptor(); }

  // One field of INFO.
  std::string Info(std::string_view field);

 private:
  void Connect(int family, const void* address, size_t size);
  // False when the server has closed the connection.
  bool Receive();
  void ReceiveMore();
  std::string ReadLine();
  std::string ReadString(size_t size);

  FileDescriptor socket_;
  std::string received_;
  size_t consumed_ = 0;
};

}  // namespace spillway::compat
