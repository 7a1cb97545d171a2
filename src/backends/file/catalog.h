#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <string>
#include <string_view>

#include "backends/file/record.h"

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

struct KeyspaceTotals {
  uint64_t keys = 0;
  uint64_t live_bytes = 0;  // of each key's last whole value at the last checkpoint; an estimate
  Millis earliest_deadline = std::numeric_limits<Millis>::max();  // or earlier
};

// The record that holds an entry of the metadata.
struct MetadataPlace {
  uint64_t offset;
  uint64_t size;
};

// What is known of a file's contents without reading its keys.
struct Catalog {
  // Takes account of the next record of a commit, whose place matters only if it is metadata.
  // Returns false if it is malformed.
  bool Apply(const Record& record, MetadataPlace place = {});

  uint64_t keys() const;
  uint64_t live_bytes() const;

  void Encode(ByteBuffer& out) const;
  static std::optional<Catalog> Decode(std::string_view in);

  KeyspaceMap map;
  std::map<uint32_t, KeyspaceTotals> totals;  // of the keyspaces in use
  std::map<std::string, MetadataPlace> metadata;
};

}  // namespace spillway
