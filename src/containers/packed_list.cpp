#include "containers/packed_list.h"

#include <algorithm>
#include <cstring>
#include <new>

#include "base/memory/heap.h"
#include "base/status.h"

namespace spillway {
namespace {

// The most spare room that a list keeps. It is more than growing ever leaves, so that a size that
// swings across a boundary does not reallocate.
size_t MostSpareBytes(size_t item_bytes) {
  return std::min<size_t>(32 + item_bytes / 2, UINT16_MAX);
}

}  // namespace

PackedList::Position PackedList::Skip(Position at, size_t count) const {
  for (; count > 0; --count) at = Next(at);
  return at;
}

PackedList::Position PackedList::Seek(size_t index) const {
  if (index <= size() / 2) return Skip(kFirst, index);
  Position at = past_last();
  for (size_t steps = size() - index; steps > 0; --steps) at = Previous(at);
  return at;
}

std::optional<PackedList::Position> PackedList::Find(std::string_view text, size_t stride) const {
  const EncodedItem wanted(text);
  const char* const first = Address(kFirst);
  const char* const stop = Address(past_last());
  for (const char* at = first; at != stop;) {
    const size_t item_size = packed_item::SizeAt(at);
    if (wanted.Matches(at, item_size)) return static_cast<Position>(at - first);
    at += item_size;
    for (size_t i = 1; i < stride; ++i) at += packed_item::SizeAt(at);
  }
  return std::nullopt;
}

void PackedList::Insert(Position at, const EncodedItem& item) {
  item.WriteTo(Splice({.offset = Offset(at), .added = item.size(), .count = size() + 1}));
}

void PackedList::Insert(Position at, std::string_view first, std::string_view second) {
  const EncodedItem one(first);
  const EncodedItem two(second);
  const size_t added = one.size() + two.size();
  two.WriteTo(one.WriteTo(Splice({.offset = Offset(at), .added = added, .count = size() + 2})));
}

void PackedList::Replace(Position at, std::string_view text) {
  const EncodedItem item(text);
  item.WriteTo(Splice({.offset = Offset(at),
                       .removed = Offset(Next(at)) - Offset(at),
                       .added = item.size(),
                       .count = size()}));
}

void PackedList::Erase(Position at, size_t count) {
  if (count == size()) return Clear();
  const size_t removed = Offset(Skip(at, count)) - Offset(at);
  Splice({.offset = Offset(at), .removed = removed, .count = size() - count});
}

void PackedList::Append(const PackedList& other) {
  if (other.empty()) return;
  const size_t added = other.item_bytes();
  char* const out =
      Splice({.offset = item_bytes(), .added = added, .count = size() + other.size()});
  std::memcpy(out, other.items(), added);
}

PackedList PackedList::SplitOff(Position at) {
  PackedList rest;
  if (at == kFirst) return std::exchange(*this, std::move(rest));
  if (at == past_last()) return rest;
  size_t count = 0;
  for (Position item = at; item != past_last(); item = Next(item)) ++count;
  const size_t moved = item_bytes() - Offset(at);
  std::memcpy(rest.Splice({.offset = 0, .added = moved, .count = count}), Address(at), moved);
  Splice({.offset = Offset(at), .removed = moved, .count = size() - count});
  return rest;
}

char* PackedList::Splice(const Edit& edit) {
  const size_t needed = item_bytes() - edit.removed + edit.added;
  const size_t capacity = empty() ? 0 : item_bytes() + spare_bytes();
  if (needed <= capacity && capacity - needed <= MostSpareBytes(needed)) {
    SpliceInPlace(edit, capacity - needed);
  } else {
    SpliceIntoNewBlock(edit, needed);
  }
  if (wide()) {
    wide_sizes() = {static_cast<uint32_t>(needed), static_cast<uint32_t>(edit.count)};
  } else {
    header_->item_bytes = static_cast<uint16_t>(needed);
    header_->count = static_cast<uint16_t>(edit.count);
  }
  return items() + edit.offset;
}

// Moves the shorter side if there is room beside it. Otherwise all the room goes to that side,
// where the next edit is likely to be as well.
void PackedList::SpliceInPlace(const Edit& edit, size_t spare) {
  const size_t before = edit.offset;
  const size_t after = item_bytes() - edit.offset - edit.removed;
  const size_t room_before = before < after ? spare - std::min<size_t>(spare, header_->room_after)
                                            : std::min<size_t>(spare, header_->room_before);
  const bool exhausted = spare < (before < after ? header_->room_after : header_->room_before);
  const char* const from = items();
  header_->room_before = static_cast<uint16_t>(exhausted ? spare - room_before : room_before);
  header_->room_after = static_cast<uint16_t>(spare - header_->room_before);

  char* const to = items();
  const auto move = [](char* target, const char* source, size_t size) {
    if (target != source && size > 0) std::memmove(target, source, size);
  };
  // The moves are ordered so that none overwrites bytes that have yet to move.
  if (to < from) move(to, from, before);
  move(to + before + edit.added, from + before + edit.removed, after);
  if (to > from) move(to, from, before);
}

void PackedList::SpliceIntoNewBlock(const Edit& edit, size_t new_item_bytes) {
  SPILLWAY_CHECK(new_item_bytes <= kMaxItemBytes);
  const size_t after = item_bytes() - edit.offset - edit.removed;
  const bool is_wide = HeapBytes(sizeof(Header) + new_item_bytes) - sizeof(Header) >= kWide;
  const size_t used = sizeof(Header) + (is_wide ? sizeof(WideSizes) : 0) + new_item_bytes;
  const auto spare = static_cast<uint16_t>(HeapBytes(used) - used);
  PackedList grown;
  grown.header_ = new (HeapAllocate(used + spare)) Header{is_wide ? kWide : uint16_t{0}};
  (edit.offset < after ? grown.header_->room_before : grown.header_->room_after) = spare;
  if (!empty()) {
    char* const out = std::copy_n(items(), edit.offset, grown.items());
    std::copy_n(items() + edit.offset + edit.removed, after, out + edit.added);
  }
  *this = std::move(grown);
}

void PackedList::CheckInvariants() const {
  if (empty()) return;
  SPILLWAY_CHECK(bytes() == HeapBytes(bytes()) && spare_bytes() <= MostSpareBytes(item_bytes()));
  size_t count = 0;
  for (Position at = kFirst; at != past_last(); at = Next(at), ++count) {
    SPILLWAY_CHECK(Next(at) <= past_last() && Previous(Next(at)) == at);
    const PackedItem item = At(at);
    SPILLWAY_CHECK(Matches(at, EncodedItem(item.view())));
  }
  SPILLWAY_CHECK(count > 0 && count == size());
}

}  // namespace spillway
