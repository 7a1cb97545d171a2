#pragma once

#include <cstdint>
#include <string_view>

#include "base/hash.h"

namespace spillway {

// A key's name with its hash, which is worked out once and then routes and finds the key.
struct Key {
  Key(std::string_view key_name)  // NOLINT(google-explicit-constructor)
      : name(key_name), hash(KeyedHash(key_name)) {}
  Key(std::string_view key_name, uint64_t key_hash) : name(key_name), hash(key_hash) {}

  std::string_view name;
  uint64_t hash;
};

}  // namespace spillway
