#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "backends/file/format/keyspace_map.h"
#include "backends/file/format/record.h"

namespace spillway {

// What one keyspace holds.
struct KeyspaceTotals {
  uint64_t keys = 0;
  uint64_t live_bytes = 0;  // of each key's last whole value at the last checkpoint; an estimate
  Millis earliest_expiry_time = std::numeric_limits<Millis>::max();  // or earlier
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
