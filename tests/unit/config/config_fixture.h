#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <absl/strings/str_replace.h>

#include "config/command_line.h"
#include "harness/system.h"

namespace spillway {

// Comparing with this, unlike empty(), shows the error when a test fails.
inline constexpr std::string_view kNoError;

// A Config that starts in an empty directory.
struct ConfigFixture {
  // These return the error, with paths relative to the directory, or kNoError.
  std::string Load(const std::vector<std::string_view>& arguments) {
    return Shortened(LoadCommandLine(arguments, config));
  }
  std::string LoadFile(std::string_view contents) {
    return Load({directory.Write("test.conf", contents)});
  }
  std::string Shortened(const absl::Status& status) const {
    return absl::StrReplaceAll(status.message(), {{directory.PathOf(""), ""}});
  }

  std::string Value(std::string_view name) const { return config.Get(name).text; }

  compat::TemporaryDirectory directory;
  Config config{directory.path()};
};

}  // namespace spillway
