#include "backends/file/format/keyspace_map.h"

#include <array>
#include <set>

#include "base/text/varint.h"

namespace spillway {

std::optional<int> KeyspaceMap::DatabaseOf(uint32_t keyspace) const {
  for (const auto& [db, its_keyspace] : changed_) {
    if (its_keyspace == keyspace) return db;
  }
  const auto db = static_cast<int>(keyspace / 2);
  return keyspace % 2 == 0 && !changed_.contains(db) ? std::optional(db) : std::nullopt;
}

void KeyspaceMap::Flush(int db) {
  changed_[db] = next_fresh_;
  next_fresh_ += 2;
}

void KeyspaceMap::Swap(int db, int other_db) {
  const uint32_t keyspace = KeyspaceOf(db);
  changed_[db] = KeyspaceOf(other_db);
  changed_[other_db] = keyspace;
}

void KeyspaceMap::Encode(ByteBuffer& out) const {
  out.AppendVarint(next_fresh_);
  out.AppendVarint(changed_.size());
  for (const auto& [db, keyspace] : changed_) {
    out.AppendVarint(db);
    out.AppendVarint(keyspace);
  }
}

std::optional<KeyspaceMap> KeyspaceMap::Decode(std::string_view& in) {
  KeyspaceMap map;
  std::array<uint64_t, 2> head{};
  if (!TakeVarints(in, head)) return std::nullopt;
  map.next_fresh_ = static_cast<uint32_t>(head[0]);
  for (uint64_t left = head[1]; left > 0; --left) {
    std::array<uint64_t, 2> pair{};
    if (!TakeVarints(in, pair) || pair[0] > INT32_MAX) return std::nullopt;
    map.changed_[static_cast<int>(pair[0])] = static_cast<uint32_t>(pair[1]);
  }
  // Two databases with one keyspace would serve each other's values.
  std::set<uint32_t> used;
  for (const auto& [db, keyspace] : map.changed_) {
    const bool is_initial =
        keyspace % 2 == 0 && !map.changed_.contains(static_cast<int>(keyspace / 2));
    if (is_initial || !used.insert(keyspace).second) return std::nullopt;
  }
  return map;
}

}  // namespace spillway
