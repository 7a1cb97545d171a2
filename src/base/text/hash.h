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

struct KeyedHasher {
  using is_transparent = void;
  size_t operator()(std::string_view bytes) const { return KeyedHash(bytes); }
};

// Containers for names that clients choose; a std::string_view looks one up without a copy.
template <typename Mapped>
using StringMap = absl::flat_hash_map<std::string, Mapped, KeyedHasher, std::equal_to<>>;
using StringSet = absl::flat_hash_set<std::string, KeyedHasher, std::equal_to<>>;

}  // namespace spillway
