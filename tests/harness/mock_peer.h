#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "base/os/file_descriptor.h"
#include "harness/reserved_port.h"

namespace spillway::compat {

// A loopback port for the server to connect to, where the test decides what is said.
class MockPeer {
 public:
  MockPeer();

  std::string port() const { return std::to_string(port_.number()); }
  // Waits for the next connection, and sends it `bytes`. It stays open as long as the result.
  FileDescriptor Answer(std::string_view bytes) const;

 private:
  ReservedPort port_;
  FileDescriptor listener_;
};

}  // namespace spillway::compat
