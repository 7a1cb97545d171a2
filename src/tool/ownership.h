#pragma once

#include <string>

#include "base/status.h"

namespace spillway {

// So that the server can still open a file that root has written for it.
absl::Status CopyOwnerAndMode(const std::string& from, const std::string& to);

}  // namespace spillway
