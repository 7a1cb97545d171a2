#include "base/random.h"

#include <sys/random.h>

#include <cerrno>

#include <absl/strings/escaping.h>

#include "base/status.h"

namespace spillway {

void FillWithEntropy(std::span<char> bytes) {
  while (!bytes.empty()) {
    const ssize_t filled = getrandom(bytes.data(), bytes.size(), 0);
    SPILLWAY_CHECK(filled >= 0 || errno == EINTR);
    if (filled > 0) bytes = bytes.subspan(filled);
  }
}

Random::Random() { FillWithEntropy({reinterpret_cast<char*>(&state_), sizeof state_}); }

std::string RandomHexDigits(size_t count) {
  std::string bytes((count + 1) / 2, '\0');
  FillWithEntropy(bytes);
  return absl::BytesToHexString(bytes).substr(0, count);
}

}  // namespace spillway
