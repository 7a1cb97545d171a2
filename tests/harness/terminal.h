#pragma once

#include <fcntl.h>
#include <sys/ioctl.h>

#include <array>
#include <string>
#include <string_view>

#include <catch2/catch.hpp>

#include "base/os/file_descriptor.h"
#include "harness/system.h"
#include "harness/wait.h"

namespace spillway::compat {

// The user's side of a pseudo-terminal.
class Terminal {
 public:
  Terminal() : master_(posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC)) {
    const winsize size = {.ws_row = 24, .ws_col = 200};
    ExpectSuccess(unlockpt(master_.get()) == 0 && ioctl(master_.get(), TIOCSWINSZ, &size) == 0 &&
                      ptsname_r(master_.get(), path_.data(), path_.size()) == 0,
                  "open a terminal");
  }

  std::string path() const { return path_.data(); }

  // Types `keys`, and requires `text` to appear in return.
  void Expect(std::string_view keys, const std::string& text) {
    REQUIRE(write(master_.get(), keys.data(), keys.size()) == std::ssize(keys));
    std::string screen;
    const bool shown = WaitUntil([&] {
      std::array<char, 4096> chunk;
      const ssize_t size = read(master_.get(), chunk.data(), chunk.size());
      if (size > 0) screen.append(chunk.data(), size);
      return screen.find(text) != std::string::npos;
    });
    CAPTURE(keys, text, screen);
    REQUIRE(shown);
  }

 private:
  FileDescriptor master_;
  std::array<char, 64> path_ = {};
};

}  // namespace spillway::compat
