#define XXH_INLINE_ALL

#include "base/text/hash.h"

#include <array>

#include <xxhash.h>

#include "base/random.h"

namespace spillway {
namespace {

using HashSecret = std::array<char, XXH3_SECRET_DEFAULT_SIZE>;

HashSecret DrawHashSecret() {
  HashSecret secret;
  FillWithEntropy(secret);
  return secret;
}

}  // namespace

uint64_t KeyedHash(std::string_view bytes) {
  // The hash takes a whole random secret, since XXH3 has collisions that hold for every seed.
  static const HashSecret kSecret = DrawHashSecret();
  return XXH3_64bits_withSecret(bytes.data(), bytes.size(), kSecret.data(), kSecret.size());
}

}  // namespace spillway
