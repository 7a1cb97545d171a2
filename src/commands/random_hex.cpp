#include "commands/random_hex.h"

#include <absl/strings/escaping.h>

#include "base/random.h"

namespace spillway {

std::string RandomHexDigits(size_t count) {
  std::string bytes((count + 1) / 2, '\0');
  FillWithEntropy(bytes);
  return absl::BytesToHexString(bytes).substr(0, count);
}

}  // namespace spillway
