#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "backends/file/format/record_reader.h"
#include "engine/tiers/cold_store.h"
#include "engine/tiers/damaged_key.h"

// A key's value is its last whole value, then the deltas since: edits, changes of expiry time and
// renames. A delta does not know its predecessor, because looking that up would put a disk read in
// every write. Checkpoints add link records instead, each listing a run of deltas and pointing at
// the link or whole value before them.

namespace spillway {

// A summary of one key's chain, taken from the record that its index slot points at.
struct ChainHead {
  uint64_t offset = 0;
  uint64_t covers = 0;       // the offset of the newest commit record that the chain includes
  uint64_t base_bytes = 0;   // about what the value would take as one record
  uint64_t delta_bytes = 0;  // the rest of the chain
};

// Returns nullopt if the record is not a put, link or fold. A record from Peek is enough.
std::optional<ChainHead> ChainHeadOf(const StoredRecord& record);

// Returns the head of the key's chain, if it is among the records at the offsets in `candidates`.
absl::StatusOr<std::optional<ChainHead>> FindChain(
    RecordReader& reader, std::span<const uint64_t> candidates,
    absl::FunctionRef<bool(const Record&)> is_of_key);

// Encodes the payload of a link that adds `deltas` to `previous`, whose sizes already include them.
void EncodeLink(ByteBuffer& out, const ChainHead& previous, std::span<const uint64_t> deltas);

// A key and its value, as loaded from the file.
struct StoredKey {
  uint32_t keyspace = 0;
  std::string key;
  LoadedValue value;
};

// Rebuilds the value of the chain at `head`, and then applies `more_deltas`. `head` may be a
// damaged record. Damage to a link or a fold gives an error for which IsIndexDamage holds. Other
// damage gives an error that carries the DamagedKey.
absl::StatusOr<StoredKey> LoadChain(RecordReader& reader, const StoredRecord& head,
                                    std::span<const uint64_t> more_deltas,
                                    const PackingLimits& limits);

// Appends the offsets of a link's deltas to `deltas`, newest first, and returns the offset of the
// previous head.
std::optional<uint64_t> FollowLink(const StoredRecord& link, std::vector<uint64_t>& deltas);

// Returns the key as one kPut record, whose payload is what `payload` held followed by the value.
Record WholeValueRecord(const StoredKey& stored, ByteBuffer& payload);
// Returns the kPut record that stands for a damaged key in a new file. Its views point into `key`.
Record NoValueRecord(const DamagedKey& key);

}  // namespace spillway
