#pragma once

#include <cstddef>
#include <string>

namespace spillway {

// Lower-case digits that are fit for a secret.
std::string RandomHexDigits(size_t count);

}  // namespace spillway
