#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string_view>

#include "backends/file/format/checkpoint.h"
#include "backends/file/format/file_hashes.h"
#include "tool/survey.h"

namespace spillway {

// A file's index, as a second account of which keys there were at its checkpoint.
class IndexCheck {
 public:
  enum class Says : uint8_t {
    kNothing,     // the key has been rewritten since, or its block is damaged
    kCurrent,     // it leads to the key's last change before the checkpoint
    kOutOfDate,   // or to an earlier one
    kUnreadable,  // or into damage
    kAbsent,
  };

  explicit IndexCheck(const SuspectFile& file) : file_(file), fingerprinter_(file.header.seed) {}

  // Reads the checkpoint and every block.
  absl::Status Read(const Survey& survey, Console& console);

  absl::StatusOr<Says> About(uint32_t keyspace, std::string_view key,
                             const KeyHistory& history) const;
  // Counts the slots that are not the one way to the key that they lead to. Lookups pass over them,
  // but so do checkpoints, which lets them bring an old value back. No record may be damaged.
  absl::StatusOr<uint64_t> CountFalseSlots(Console& console) const;

  // Zero without a checkpoint.
  uint64_t indexed_through() const { return checkpoint_ ? checkpoint_->indexed_through : 0; }
  bool checkpoint_is_damaged() const { return !checkpoint_ && file_.header.checkpoint != 0; }
  // Their offsets.
  const std::set<uint64_t>& damaged_blocks() const { return damaged_blocks_; }
  // How many keys start in damage that has not given away their names.
  uint64_t slots_in_damage() const { return slots_in_damage_; }

 private:
  uint64_t OffsetOf(uint64_t block) const {
    return checkpoint_->index.offset + block * sizeof(IndexBlock);
  }

  // Nothing unless a key's chain starts at `offset`.
  absl::StatusOr<std::optional<KeyFingerprint>> KeyAt(RecordReader& reader, uint64_t offset) const;

  const SuspectFile& file_;
  KeyFingerprinter fingerprinter_;
  std::optional<Checkpoint> checkpoint_;
  std::set<uint64_t> damaged_blocks_;
  uint64_t slots_in_damage_ = 0;
};

}  // namespace spillway
