#pragma once

#include <vector>

#include "server/config/options.h"

namespace spillway {

// The rows of the option table that concern users.
std::vector<Option> AclOptions();

}  // namespace spillway
