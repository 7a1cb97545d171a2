#pragma once

#include <span>
#include <string>
#include <string_view>

#include "config/config.h"

namespace spillway {

// Reads `[file.conf] [--option value ...]`. Later values replace earlier ones, so flags win.
absl::Status LoadCommandLine(std::span<const std::string_view> arguments, Config& config);

// Reads the options that environment variables set. LoadCommandLine does this first.
absl::Status LoadEnvironment(Config& config);

// The text of --help.
std::string Usage(const Config& config);

}  // namespace spillway
