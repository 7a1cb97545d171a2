#include "backends/file/format/checkpoint.h"

#include <array>
#include <utility>

#include "types/registry.h"

namespace spillway {
namespace {

// Checks the counts that size the index. Each key has a record before the checkpoint, so no count
// can exceed its offset.
bool CountsFitBefore(uint64_t offset, const Catalog& catalog, uint64_t slots_used) {
  uint64_t room = offset;
  for (const auto& [keyspace, totals] : catalog.totals) {
    if (totals.keys > room) return false;
    room -= totals.keys;
  }
  return slots_used <= offset;
}

}  // namespace

absl::StatusOr<Checkpoint> Checkpoint::Read(const FileView& view, uint64_t offset) {
  constexpr uint64_t kMostBlockBits = 28;
  RecordReader reader(view, RecordReader::kScattered);
  ASSIGN_OR_RETURN(const StoredRecord record, reader.Read(offset));
  std::string_view payload = record.payload;
  std::array<uint64_t, 5> numbers{};
  const bool whole = record.kind == RecordKind::kCheckpoint && TakeVarints(payload, numbers);
  const auto [through, index_offset, block_bits, base_bits, slots_used] = numbers;
  std::optional<Catalog> catalog = Catalog::Decode(payload);
  const uint64_t earlier = TakeVarint(payload).value_or(0);
  // What follows the timeline is left for later versions.
  if (catalog) catalog->timeline = Timeline::Decode(payload);
  if (!whole || !catalog || earlier >= offset || through < FileHeader::kSize || through > offset ||
      !CountsFitBefore(offset, *catalog, slots_used) || block_bits > kMostBlockBits ||
      base_bits > block_bits || block_bits - base_bits > IndexBlock::kTagBits ||
      index_offset > offset ||
      (index_offset != 0 && sizeof(IndexBlock) << block_bits > offset - index_offset)) {
    return reader.Damage(offset, "a checkpoint is malformed");
  }
  for (const Type type : catalog->extension_types) {
    if (FindType(type) == nullptr) return UnknownTypeError(view.path, type);
  }
  return Checkpoint{
      through,
      {index_offset, static_cast<int>(block_bits), static_cast<int>(base_bits), slots_used},
      *std::move(catalog),
      earlier};
}

absl::Status Checkpoint::Write(LogFile& log, uint64_t sync_failures) const {
  ByteBuffer payload;
  payload.AppendVarint(indexed_through);
  payload.AppendVarint(index.offset);
  payload.AppendVarint(index.block_bits);
  payload.AppendVarint(index.base_bits);
  payload.AppendVarint(index.slots_used);
  catalog.Encode(payload);
  payload.AppendVarint(catalog.bookmark.empty() ? 0 : log.header().checkpoint);
  catalog.timeline.Encode(payload);
  ByteBuffer record;
  AppendRecord(record, {.kind = RecordKind::kCheckpoint, .payload = payload.view()}, log.seed());
  ASSIGN_OR_RETURN(const uint64_t offset, log.AppendBesideCommits(record.view()));
  RETURN_IF_ERROR(log.SyncInPlaceWrites(sync_failures));
  return log.SetCheckpoint(offset);
}

}  // namespace spillway
