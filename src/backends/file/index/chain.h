#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "backends/file/format/record_reader.h"
#include "engine/tiers/cold_store.h"
#include "engine/tiers/damaged_key.h"

// A key's value is its last whole value, then the deltas since: edits and changes of expiry time. A
// delta does not know its predecessor, because looking that up would put a disk read in every
// write. Checkpoints add link records instead, each listing a run of deltas and pointing at the
// link or whole value before them.

namespace spillway {

// What the record that an index slot points at says about the chain behind it.
struct ChainHead {
  uint64_t offset = 0;
  uint64_t covers = 0;       // the offset of the newest commit record that the chain includes
  uint64_t base_bytes = 0;   // about what the value would take as one record
  uint64_t delta_bytes = 0;  // the rest of the chain
};

// Nothing if the record cannot head a chain. A Peek is enough.
std::optional<ChainHead> ChainHeadOf(const StoredRecord& record);

// Which of the records at these offsets heads the chain of this key, if any does.
absl::StatusOr<std::optional<ChainHead>> FindChain(
    RecordReader& reader, std::span<const uint64_t> candidates,
    absl::FunctionRef<bool(const Record&)> is_of_key);

// The payload of a link that adds `deltas` to `previous`, whose sizes include them already.
void EncodeLink(ByteBuffer& out, const ChainHead& previous, std::span<const uint64_t> deltas);

// A key with the value that its chain makes.
struct StoredKey {
  uint32_t keyspace = 0;
  std::string key;
  LoadedValue value;
};

// Rebuilds the value of the chain at `head`, and then applies `more_deltas`. `head` may be a
// damaged record. Damage to a link or a fold gives an error for which IsIndexDamage holds, and
// other damage one that carries the DamagedKey.
absl::StatusOr<StoredKey> LoadChain(RecordReader& reader, const StoredRecord& head,
                                    std::span<const uint64_t> more_deltas,
                                    const PackingLimits& limits);

// Adds a link's deltas, newest first, and returns the offset of the record before them.
std::optional<uint64_t> FollowLink(const StoredRecord& link, std::vector<uint64_t>& deltas);

// The key as one kPut. Its payload is what `payload` held, followed by the value.
Record WholeValueRecord(const StoredKey& stored, ByteBuffer& payload);
// The kPut that keeps a damaged key in a new file. Its views are into `key`.
Record NoValueRecord(const DamagedKey& key);

}  // namespace spillway
