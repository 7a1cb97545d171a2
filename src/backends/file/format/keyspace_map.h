#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string_view>

#include "base/memory/byte_buffer.h"

namespace spillway {

// Which keyspace each database's keys are filed under. FLUSHDB gives a database a fresh keyspace
// and SWAPDB exchanges two, so that neither rewrites a key.
class KeyspaceMap {
 public:
  // Database n starts with keyspace 2n; fresh ones are odd.
  uint32_t KeyspaceOf(int db) const {
    const auto found = changed_.find(db);
    return found == changed_.end() ? 2 * db : found->second;
  }
  // Nothing for a keyspace that has been flushed.
  std::optional<int> DatabaseOf(uint32_t keyspace) const;

  void Flush(int db);
  void Swap(int db, int other_db);

  void Encode(ByteBuffer& out) const;
  // Advances `in`.
  static std::optional<KeyspaceMap> Decode(std::string_view& in);

 private:
  std::map<int, uint32_t> changed_;
  uint32_t next_fresh_ = 1;
};

}  // namespace spillway
