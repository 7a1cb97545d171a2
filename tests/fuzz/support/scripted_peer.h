#pragma once

#include <string>
#include <string_view>

#include <absl/functional/function_ref.h>

#include "base/os/file_descriptor.h"

namespace spillway::fuzz {

// The other end of a connection, on a loopback port of this process.
class ScriptedPeer {
 public:
  static constexpr const char* kHost = "127.0.0.1";

  ScriptedPeer();

  int port() const { return port_; }
  FileDescriptor Connect() const;
  // `talk` must connect once, and hang up before it returns. It is sent `bytes`, and then nothing
  // more. Returns what it has said.
  std::string Answer(std::string_view bytes, absl::FunctionRef<void()> talk) const;

 private:
  FileDescriptor listener_;
  int port_;
};

}  // namespace spillway::fuzz
