#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

namespace spillway {

// Hashes under a secret drawn at start-up, so that clients cannot choose colliding keys.
uint64_t KeyedHash(std::string_view bytes);
// Derives that secret from `seed` instead, so that other processes can hash alike. It must be
// called before anything is hashed, and before any thread is started.
void SeedKeyedHash(std::string_view seed);

struct KeyedHasher {
  using is_transparent = void;
  size_t operator()(std::string_view bytes) const { return KeyedHash(bytes); }
};

// Containers for names that clients choose; a std::string_view looks one up without a copy.
template <typename Mapped>
using StringMap = absl::flat_hash_map<std::string, Mapped, KeyedHasher, std::equal_to<>>;
using StringSet = absl::flat_hash_set<std::string, KeyedHasher, std::equal_to<>>;

}  // namespace spillway
