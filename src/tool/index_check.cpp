#include "tool/index_check.h"

#include <utility>
#include <vector>

#include <absl/container/flat_hash_set.h>

namespace spillway {

absl::Status IndexCheck::Read(const Survey& survey, Console& console) {
  if (file_.header.checkpoint == 0) return absl::OkStatus();
  absl::StatusOr<Checkpoint> checkpoint = Checkpoint::Read(file_.view(), file_.header.checkpoint);
  if (IsDamage(checkpoint.status())) return absl::OkStatus();
  ASSIGN_OR_RETURN(checkpoint_, std::move(checkpoint));

  const IndexLayout& index = checkpoint_->index;
  for (uint64_t number = 0; index.exists() && number < index.blocks(); ++number) {
    console.Progress("Reading the index", number, index.blocks());
    IndexBlock block;
    const absl::Status read = index.Read(file_.view(), number, {&block, 1});
    if (IsDamage(read)) {
      damaged_blocks_.insert(OffsetOf(number));
      continue;
    }
    RETURN_IF_ERROR(read);
    block.ForEach([&](IndexBlock::Slot slot) {
      const Damage* const damage = DamageAt(survey.damage, slot.offset);
      if (damage != nullptr && damage->reading == Damage::Reading::kGuess) ++slots_in_damage_;
    });
  }
  return absl::OkStatus();
}

absl::StatusOr<IndexCheck::Says> IndexCheck::About(uint32_t keyspace, std::string_view key,
                                                   const KeyHistory& history,
                                                   ChainHead& head) const {
  if (history.since >= indexed_through()) return Says::kNothing;
  const IndexLayout& index = checkpoint_->index;
  if (!index.exists()) return Says::kAbsent;
  const uint64_t hash = fingerprinter_(keyspace, key).hash;
  if (damaged_blocks_.contains(OffsetOf(index.BlockOf(hash)))) return Says::kNothing;
  IndexBlock block;
  RETURN_IF_ERROR(index.Read(file_.view(), index.BlockOf(hash), {&block, 1}));

  RecordReader reader(file_.view(), RecordReader::kScattered);
  Says otherwise = Says::kAbsent;
  for (const uint64_t offset : block.Find(index.TagOf(hash))) {
    const absl::StatusOr<StoredRecord> record = reader.Read(offset);
    if (!record.ok() && !IsDamage(record.status())) return record.status();
    const std::optional<ChainHead> found = record.ok() ? ChainHeadOf(*record) : std::nullopt;
    if (!found) {
      otherwise = Says::kUnreadable;
    } else if (record->keyspace == keyspace && record->key == key) {
      head = *found;
      return head.covers < history.NewestBefore(indexed_through()) ? Says::kOutOfDate
                                                                   : Says::kCurrent;
    }
  }
  return otherwise;
}

absl::StatusOr<uint64_t> IndexCheck::CountFalseSlots(Console& console) const {
  // The next start rebuilds an index that a power cut has torn.
  if (!checkpoint_ || !damaged_blocks_.empty()) return 0;
  const IndexLayout& index = checkpoint_->index;
  RecordReader reader(file_.view(), RecordReader::kScattered);
  uint64_t false_slots = 0;
  const auto examine = [&](uint64_t number, const IndexBlock& block) -> absl::Status {
    console.Progress("Checking the index", number, index.blocks());
    std::vector<IndexBlock::Slot> slots;
    block.ForEach([&](IndexBlock::Slot slot) { slots.push_back(slot); });
    absl::flat_hash_set<std::pair<uint64_t, uint32_t>> keys_seen;
    for (const IndexBlock::Slot slot : slots) {
      ASSIGN_OR_RETURN(const std::optional<KeyFingerprint> key, KeyAt(reader, slot.offset));
      const bool found_by_lookup = key && index.BlockOf(key->hash) == number &&
                                   index.TagOf(key->hash) == slot.tag && block.Holds(slot);
      if (!found_by_lookup || !keys_seen.emplace(key->hash, key->check).second) ++false_slots;
    }
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(index.ForEachBlock(file_.view(), examine));
  return false_slots;
}

absl::StatusOr<std::optional<KeyFingerprint>> IndexCheck::KeyAt(RecordReader& reader,
                                                                uint64_t offset) const {
  const absl::StatusOr<StoredRecord> record = reader.Peek(offset);
  if (!record.ok() && !IsDamage(record.status())) return record.status();
  if (!record.ok() || !ChainHeadOf(*record)) return std::nullopt;
  return fingerprinter_(record->keyspace, record->key);
}

}  // namespace spillway
