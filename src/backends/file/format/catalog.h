#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "backends/file/format/bookmark_record.h"
#include "backends/file/format/record.h"
#include "backends/file/format/timeline.h"
#include "base/memory/byte_buffer.h"

namespace spillway {

// Maps each database to the keyspace that its keys are stored under. FLUSHDB gives a database a
// fresh keyspace and SWAPDB exchanges two, so that neither rewrites a key.
class KeyspaceMap {
 public:
  // Database n starts with keyspace 2n; fresh ones are odd.
  uint32_t KeyspaceOf(int db) const {
    const auto found = changed_.find(db);
    return found == changed_.end() ? 2 * db : found->second;
  }
  // Returns nullopt for a keyspace that FLUSHDB has dropped.
  std::optional<int> DatabaseOf(uint32_t keyspace) const;

  void Flush(int db);
  void Swap(int db, int other_db);
  // Whether a flush, and not only swaps, led from the map `earlier` to this one.
  bool FlushedSince(const KeyspaceMap& earlier) const { return next_fresh_ > earlier.next_fresh_; }

  void Encode(ByteBuffer& out) const;
  // Decodes a map from the front of `in`, and advances `in` past it.
  static std::optional<KeyspaceMap> Decode(std::string_view& in);

 private:
  std::map<int, uint32_t> changed_;
  uint32_t next_fresh_ = 1;
};

// The key count and size of one keyspace.
struct KeyspaceTotals {
  uint64_t keys = 0;
  uint64_t live_bytes = 0;  // estimated size of the values at the last checkpoint
  Millis earliest_expiry_time = std::numeric_limits<Millis>::max();  // a lower bound
};

// The location of the record that holds a metadata entry.
struct MetadataPlace {
  uint64_t offset;
  uint64_t size;
};

// A summary of a data file's contents that is known without reading any key.
struct Catalog {
  // Updates the summary for the next record of a commit. `place` is used only for metadata and
  // flushes. Returns false if the record is malformed.
  bool Apply(const Record& record, MetadataPlace place = {});

  uint64_t keys() const;
  uint64_t live_bytes() const;

  // Encode and Decode leave out the timeline, which a checkpoint stores after a field of its own.
  void Encode(ByteBuffer& out) const;
  // Decodes a catalog from the front of `in`, and advances `in` past it.
  static std::optional<Catalog> Decode(std::string_view& in);

  KeyspaceMap map;
  std::map<uint32_t, KeyspaceTotals> totals;  // of the keyspaces in use
  std::map<std::string, MetadataPlace> metadata;
  // The extensions' types that have records in the file, even dead ones. It lets a release that
  // lacks one refuse the file at once, before it has read any of those records.
  std::set<Type> extension_types;
  StoredBookmark bookmark;
  Timeline timeline;
};

}  // namespace spillway
