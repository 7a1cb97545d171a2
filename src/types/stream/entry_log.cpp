#include "types/stream/entry_log.h"

#include <algorithm>
#include <utility>

namespace spillway {
namespace {

// A new block is likely to end up the size of the last, but one huge entry is no guide.
constexpr size_t kLargestBlockGuess = 8192;

}  // namespace

EntryLog EntryLog::Clone() const {
  EntryLog copy;
  for (const auto& [base, block] : blocks_) copy.AddBlock(base, block->Clone());
  return copy;
}

std::optional<StreamEntry> EntryLog::Find(StreamId id) const { return First({id, id}); }

std::optional<StreamEntry> EntryLog::First(StreamRange range) const {
  std::optional<StreamEntry> first;
  VisitForward(range, [&](const StreamEntry& entry) {
    first = entry;
    return false;
  });
  return first;
}

std::optional<StreamEntry> EntryLog::Last() const {
  std::optional<StreamEntry> last;
  VisitBackward({}, [&](const StreamEntry& entry) {
    last = entry;
    return false;
  });
  return last;
}

void EntryLog::VisitForward(StreamRange range, StreamVisitor visit) const {
  if (empty()) return;
  auto place = BlockFor(range.first);
  while (!place.at_end() && place.value()->VisitForward(range, visit)) ++place;
}

void EntryLog::VisitBackward(StreamRange range, StreamVisitor visit) const {
  if (empty()) return;
  auto place = BlockFor(range.last);
  while (place.value()->VisitBackward(range, visit) && place != blocks_.begin()) --place;
}

void EntryLog::ChooseToTrim(const StreamTrim& trim, StreamId last,
                            absl::FunctionRef<bool(StreamId)> chooses) const {
  size_t left = size_;
  for (const auto& [base, block] : blocks_) {
    if (trim.approximate && size_ - left + block->size() > trim.limit) return;
    const bool whole = left - block->size() >= trim.max_length || block->last_id() < trim.min_id;
    const bool goes_on = block->VisitForward({.last = last}, [&](const StreamEntry& entry) {
      if (left <= trim.max_length && entry.id() >= trim.min_id) return false;
      if (chooses(entry.id())) --left;
      return true;
    });
    if (!whole || !goes_on) return;
  }
}

void EntryLog::Append(StreamId id, StreamFields fields, const PackingLimits& limits) {
  size_t expected_size = 0;
  if (!empty()) {
    StreamBlock& tail = *(--blocks_.end()).value();
    // XSETID can move the last id back below that of a deleted entry.
    const bool fits = id > tail.last_id() && tail.HasRoom(fields, limits);
    const size_t before = tail.bytes();
    fits ? tail.Append(id, fields) : tail.ShrinkToFit();
    block_bytes_ += tail.bytes() - before;
    if (fits) {
      ++size_;
      return;
    }
    expected_size = std::min(tail.packed_size(), kLargestBlockGuess);
  }
  AddBlock(id, std::make_unique<StreamBlock>(id, fields, expected_size));
}

bool EntryLog::Remove(StreamId id) {
  if (empty()) return false;
  const auto place = BlockFor(id);
  if (!place.value()->Remove(id)) return false;
  --size_;
  if (place.value()->size() == 0) EraseBlock(place);
  return true;
}

size_t EntryLog::Trim(const StreamTrim& trim) {
  const size_t before = size_;
  while (!empty()) {
    const StreamBlock& block = *blocks_.begin().value();
    if (size_ - block.size() < trim.max_length && block.last_id() >= trim.min_id) {
      if (!trim.approximate) TrimSingleEntries(trim);
      break;
    }
    if (trim.approximate && before - size_ + block.size() > trim.limit) break;
    EraseBlock(blocks_.begin());
  }
  return before - size_;
}

void EntryLog::CheckInvariants() const {
  blocks_.CheckInvariants();
  size_t entries = 0;
  size_t held = 0;
  for (const auto& [base, block] : blocks_) {
    block->CheckInvariants();
    SPILLWAY_CHECK(base <= block->first_id());
    entries += block->size();
    held += block->bytes();
  }
  SPILLWAY_CHECK(entries == size_ && held == block_bytes_);
  StreamId previous;
  VisitForward({}, [&](const StreamEntry& entry) {
    SPILLWAY_CHECK(std::exchange(previous, entry.id()) < entry.id());
    return true;
  });
}

EntryLog::Blocks::const_iterator EntryLog::BlockFor(StreamId id) const {
  auto place = blocks_.upper_bound(id);
  return place == blocks_.begin() ? place : --place;
}

void EntryLog::AddBlock(StreamId base, std::unique_ptr<StreamBlock> block) {
  size_ += block->size();
  block_bytes_ += block->bytes();
  blocks_.emplace_back(base, std::move(block));
}

void EntryLog::EraseBlock(Blocks::const_iterator place) {
  size_ -= place.value()->size();
  block_bytes_ -= place.value()->bytes();
  blocks_.erase(place);
}

void EntryLog::TrimSingleEntries(const StreamTrim& trim) {
  while (size_ > trim.max_length || (!empty() && first_id() < trim.min_id)) {
    StreamBlock& block = *blocks_.begin().value();
    block.RemoveFirst();
    --size_;
    if (block.size() == 0) EraseBlock(blocks_.begin());
  }
}

}  // namespace spillway
