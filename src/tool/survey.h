#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "backends/file/format/catalog.h"
#include "backends/file/format/record.h"
#include "base/text/hash.h"
#include "tool/console.h"
#include "tool/damage.h"

namespace spillway {

// What the records read so far say about one key, whatever the index says.
struct KeyHistory {
  enum class State : uint8_t { kAbsent, kWhole, kLost };

  // Applies the key's next record, from a commit that is complete.
  void Apply(RecordKind kind, uint64_t offset);
  // Applies a rename, given the history of its source up to the delete.
  void Continue(KeyHistory source, uint64_t offset);
  // Applies a fold record, which may come long after the last change that it covers, at `through`.
  void Fold(uint64_t offset, uint64_t through);
  // Marks the change at `offset` as unreadable, which makes the earlier value stale.
  void Lose(uint64_t offset);

  // The last change before `limit`, given that `since` is before it.
  uint64_t NewestBefore(uint64_t limit) const;

  State state = State::kAbsent;
  uint64_t since = 0;            // the offset of the change that led to this state
  uint64_t base = 0;             // the offset of the whole value as of that change
  std::vector<uint64_t> deltas;  // the offsets of the edits and renames after `base`
  // The first damage that may hide a change to the value under an earlier name, or zero.
  uint64_t doubt = 0;
};

// The result of reading every record of a file in order. It holds each key's name, and no value.
struct Survey {
  static absl::StatusOr<Survey> Of(const SuspectFile& file, Console& console);

  // Whether changes to unknown keys may have been lost between two offsets.
  bool HasUnexplained(uint64_t after, uint64_t through) const;

  uint64_t records = 0;
  std::map<uint32_t, StringMap<KeyHistory>> keyspaces;  // includes flushed keyspaces
  std::map<std::string, KeyHistory> metadata;
  KeyspaceMap map;
  uint64_t map_since = 0;  // the offset from which `map` applies

  std::vector<Damage> damage;
  std::vector<uint64_t> unexplained;  // the offsets of the damage that names no key for certain
  std::vector<uint64_t> malformed;    // records whose checksum is right, but not their contents
  uint64_t broken_commits = 0;
  std::optional<uint64_t> torn_offset;
};

// Whether an entry of Survey::metadata only says that another was damaged.
bool MarksLostMetadata(const std::pair<const std::string, KeyHistory>& entry);

}  // namespace spillway
