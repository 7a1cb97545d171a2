#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string_view>

#include "backends/file/format/checkpoint.h"
#include "backends/file/format/file_hashes.h"
#include "backends/file/index/chain.h"
#include "tool/survey.h"

namespace spillway {

// Checks a file's index, and uses it as a second record of which keys existed at its checkpoint.
class IndexCheck {
 public:
  enum class Says : uint8_t {
    kNothing,     // the key has been rewritten since, or its block is damaged
    kCurrent,     // the index leads to the key's last change before the checkpoint
    kOutOfDate,   // the index leads to an earlier change
    kUnreadable,  // the index leads into a damaged range
    kAbsent,
  };

  explicit IndexCheck(const SuspectFile& file) : file_(file), fingerprinter_(file.header.seed) {}

  // Reads the checkpoint and every block.
  absl::Status Read(const Survey& survey, Console& console);

  // For kCurrent, it sets `head` to the start of the key's chain.
  absl::StatusOr<Says> About(uint32_t keyspace, std::string_view key, const KeyHistory& history,
                             ChainHead& head) const;
  // Counts the false slots: those that a lookup of their key would not reach, and duplicates.
  // Lookups skip them, but so do checkpoints, so a false slot can bring an old value back. The file
  // must have no damaged record.
  absl::StatusOr<uint64_t> CountFalseSlots(Console& console) const;

  // The offset up to which the index covers the log, or zero without a checkpoint.
  uint64_t indexed_through() const { return checkpoint_ ? checkpoint_->indexed_through : 0; }
  bool checkpoint_is_damaged() const { return !checkpoint_ && file_.header.checkpoint != 0; }
  // The offsets of the index blocks that are damaged.
  const std::set<uint64_t>& damaged_blocks() const { return damaged_blocks_; }
  // How many index slots point into damage from which no key's name could be read.
  uint64_t slots_in_damage() const { return slots_in_damage_; }

 private:
  uint64_t OffsetOf(uint64_t block) const {
    return checkpoint_->index.offset + block * sizeof(IndexBlock);
  }

  // Returns the key whose chain starts at `offset`, or nothing if none does.
  absl::StatusOr<std::optional<KeyFingerprint>> KeyAt(RecordReader& reader, uint64_t offset) const;

  const SuspectFile& file_;
  KeyFingerprinter fingerprinter_;
  std::optional<Checkpoint> checkpoint_;
  std::set<uint64_t> damaged_blocks_;
  uint64_t slots_in_damage_ = 0;
};

}  // namespace spillway
