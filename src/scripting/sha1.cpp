#include "scripting/sha1.h"

#include <openssl/sha.h>

#include <array>

#include "base/check.h"

namespace spillway {

std::string Sha1Hex(std::string_view bytes) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  std::array<unsigned char, SHA_DIGEST_LENGTH> digest{};
  const auto* const data = reinterpret_cast<const unsigned char*>(bytes.data());
  SPILLWAY_CHECK(SHA1(data, bytes.size(), digest.data()) != nullptr);
  std::string hex;
  for (const unsigned char byte : digest) hex += {kDigits[byte >> 4], kDigits[byte & 15]};
  return hex;
}

}  // namespace spillway
