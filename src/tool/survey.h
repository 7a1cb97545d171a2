#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "backends/file/format/catalog.h"
#include "base/text/hash.h"
#include "tool/console.h"
#include "tool/damage.h"
#include "tool/key_history.h"
#include "tool/suspect_file.h"

namespace spillway {

// What reading every record of a file in order shows. It holds each key's name, and no value.
struct Survey {
  static absl::StatusOr<Survey> Of(const SuspectFile& file, Console& console);

  // Whether changes to unknown keys may have been lost between two offsets.
  bool HasUnexplained(uint64_t after, uint64_t through) const;

  uint64_t records = 0;
  std::map<uint32_t, StringMap<KeyHistory>> keyspaces;  // flushed ones too
  std::map<std::string, KeyHistory> metadata;
  KeyspaceMap map;
  uint64_t map_since = 0;  // the offset from which it holds

  std::vector<Damage> damage;
  std::vector<uint64_t> unexplained;  // the offsets of the damage that names no key for certain
  std::vector<uint64_t> malformed;    // records whose checksum is right, but not their contents
  uint64_t broken_commits = 0;
  std::optional<uint64_t> torn_offset;
};

// Whether an entry of Survey::metadata only says that another was damaged.
bool MarksLostMetadata(const std::pair<const std::string, KeyHistory>& entry);

}  // namespace spillway
