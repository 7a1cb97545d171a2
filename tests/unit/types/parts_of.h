#pragma once

#include <set>
#include <string>
#include <string_view>

#include <fmt/core.h>

#include "types/hash/hash.h"
#include "types/set/set.h"

namespace spillway {

// What a value holds, whatever its form. Hash tables have no order, so their parts are sorted.
inline std::multiset<std::string> PartsOf(const Value& value) {
  std::multiset<std::string> parts;
  if (const auto* set = dynamic_cast<const Set*>(&value)) {
    set->ForEach([&](std::string_view member) { parts.emplace(member); });
  } else if (const auto* hash = dynamic_cast<const Hash*>(&value)) {
    hash->ForEach([&](std::string_view name, std::string_view text) {
      parts.insert(
          fmt::format("{} {} {}", name, text, hash->Find(name)->expiry_time().value_or(-1)));
    });
  } else {
    ByteBuffer description;
    value.Describe(Journal(&description));
    parts.emplace(description.view());
  }
  return parts;
}

}  // namespace spillway
