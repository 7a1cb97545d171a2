#define XXH_INLINE_ALL

#include "base/text/hash.h"

#include <array>
#include <optional>

#include <xxhash.h>

#include "base/random.h"
#include "base/status.h"

namespace spillway {
namespace {

using HashSecret = std::array<char, XXH3_SECRET_DEFAULT_SIZE>;

constinit std::optional<HashSecret> chosen_hash_secret;

HashSecret ChooseHashSecret() {
  if (!chosen_hash_secret) FillWithEntropy(chosen_hash_secret.emplace());
  return *chosen_hash_secret;
}

}  // namespace

uint64_t KeyedHash(std::string_view bytes) {
  // The hash takes a whole random secret, since XXH3 has collisions that hold for every seed.
  static const HashSecret kSecret = ChooseHashSecret();
  return XXH3_64bits_withSecret(bytes.data(), bytes.size(), kSecret.data(), kSecret.size());
}

void SeedKeyedHash(std::string_view seed) {
  SPILLWAY_CHECK(!chosen_hash_secret);
  HashSecret& secret = chosen_hash_secret.emplace();
  SPILLWAY_CHECK(XXH3_generateSecret(secret.data(), secret.size(), seed.data(), seed.size()) ==
                 XXH_OK);
}

}  // namespace spillway
