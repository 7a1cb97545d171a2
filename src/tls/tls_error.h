#pragma once

#include <string>

namespace spillway {

// Empties this thread's queue of OpenSSL errors, and returns the first one's reason: those that
// follow only tell who passed it on.
std::string TakeTlsError();

}  // namespace spillway
