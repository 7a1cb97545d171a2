#include "scripting/sha1.h"

#include <openssl/sha.h>

#include <array>

#include <absl/strings/escaping.h>

#include "base/status.h"

namespace spillway {

std::string Sha1Hex(std::string_view bytes) {
  std::array<unsigned char, SHA_DIGEST_LENGTH> digest{};
  const auto* const data = reinterpret_cast<const unsigned char*>(bytes.data());
  SPILLWAY_CHECK(SHA1(data, bytes.size(), digest.data()) != nullptr);
  return absl::BytesToHexString({reinterpret_cast<const char*>(digest.data()), digest.size()});
}

}  // namespace spillway
