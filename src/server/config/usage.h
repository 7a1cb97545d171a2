#pragma once

#include <string>

#include "server/config/config.h"

namespace spillway {

// The text of --help.
std::string Usage(const Config& config);

}  // namespace spillway
