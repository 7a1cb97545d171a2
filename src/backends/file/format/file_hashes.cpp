#include "backends/file/format/file_hashes.h"

#include <algorithm>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/random.h"

namespace spillway {

uint64_t FileChecksum(std::string_view bytes, uint64_t seed) {
  // XXH3's own seeding would cost more than hashing a short record.
  return XXH3_64bits(bytes.data(), bytes.size()) ^ seed;
}

uint64_t FileChecksumOfPieces(absl::FunctionRef<std::string_view()> next, uint64_t seed) {
  XXH3_state_t state{};
  XXH3_64bits_reset(&state);
  for (std::string_view piece = next(); !piece.empty(); piece = next())
    XXH3_64bits_update(&state, piece.data(), piece.size());
  return XXH3_64bits_digest(&state) ^ seed;
}

KeyFingerprinter::KeyFingerprinter(uint64_t seed) { std::ranges::generate(secret_, Random(seed)); }

KeyFingerprint KeyFingerprinter::operator()(uint32_t keyspace, std::string_view key) const {
  const XXH128_hash_t hash =
      XXH3_128bits_withSecret(key.data(), key.size(), secret_.data(), sizeof secret_);
  return {hash.low64 + keyspace * uint64_t{0x9e3779b97f4a7c15}, static_cast<uint32_t>(hash.high64)};
}

}  // namespace spillway
