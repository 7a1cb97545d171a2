#include "commands/acl/password_hash.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>

#include <array>

#include <fmt/format.h>

#include "base/check.h"

namespace spillway {

PasswordHash PasswordHash::Of(std::string_view password) {
  std::array<unsigned char, SHA256_DIGEST_LENGTH> digest{};
  const auto* const bytes = reinterpret_cast<const unsigned char*>(password.data());
  SPILLWAY_CHECK(SHA256(bytes, password.size(), digest.data()) != nullptr);
  return PasswordHash(fmt::format("{:02x}", fmt::join(digest, "")));
}

std::optional<PasswordHash> PasswordHash::Parse(std::string_view digits) {
  if (digits.size() != size_t{2} * SHA256_DIGEST_LENGTH ||
      digits.find_first_not_of("0123456789abcdef") != std::string_view::npos) {
    return std::nullopt;
  }
  return PasswordHash(digits);
}

bool PasswordHash::operator==(const PasswordHash& other) const {
  return CRYPTO_memcmp(digits_.data(), other.digits_.data(), digits_.size()) == 0;
}

}  // namespace spillway
