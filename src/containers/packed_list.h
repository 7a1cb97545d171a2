#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <optional>
#include <string_view>
#include <utility>

#include "base/memory/freeing_pace.h"
#include "containers/packed_item.h"

namespace spillway {

// A sequence of byte strings in one allocation, for collections small enough to search by walking.
// An empty list is a null pointer. Spare room may lie at either end, so both ends are cheap to
// change. Strings that are passed in must not point into the list that they change.
class PackedList {
 public:
  // An item's distance in bytes from the first. A change keeps the positions up to and including
  // the one where it was made, and invalidates the later ones.
  enum class Position : uint32_t {};
  static constexpr Position kFirst{};

  // The size of the header of a list of up to 64 KB.
  static constexpr size_t kHeaderBytes = 8;
  // The most that item_bytes() may reach.
  static constexpr size_t kMaxItemBytes = UINT32_MAX;

  // An iterator for range-based for. A view is valid until the iterator is read again or the list
  // changes.
  class Iterator {
   public:
    explicit Iterator(const char* at) : at_(at) {}
    std::string_view operator*() {
      item_ = PackedItem(at_);
      return item_.view();
    }
    void operator++() { at_ += packed_item::SizeAt(at_); }
    bool operator==(const Iterator& other) const { return at_ == other.at_; }

   private:
    const char* at_;
    PackedItem item_;
  };

  PackedList() = default;
  PackedList(const PackedList& other) { Append(other); }
  PackedList(PackedList&& other) noexcept : header_(std::exchange(other.header_, nullptr)) {}
  PackedList& operator=(const PackedList& other) { return *this = PackedList(other); }
  PackedList& operator=(PackedList&& other) noexcept {
    std::swap(header_, other.header_);
    return *this;
  }
  ~PackedList() {
    if (!empty()) FreeingPace::CountBlock(bytes());
    std::free(header_);
  }

  bool empty() const { return header_ == nullptr; }
  size_t size() const {
    if (empty()) return 0;
    return wide() ? wide_sizes().count : header_->count;
  }
  // The heap memory held, and the part of it that the items take.
  size_t bytes() const { return empty() ? 0 : header_bytes() + item_bytes() + spare_bytes(); }
  size_t item_bytes() const {
    if (empty()) return 0;
    return wide() ? wide_sizes().item_bytes : header_->item_bytes;
  }

  Iterator begin() const { return Iterator(Address(kFirst)); }
  Iterator end() const { return Iterator(Address(past_last())); }

  Position past_last() const { return static_cast<Position>(item_bytes()); }
  Position Next(Position at) const { return Moved(at, packed_item::SizeAt(Address(at))); }
  Position Previous(Position at) const { return Moved(at, -packed_item::SizeBefore(Address(at))); }
  Position Skip(Position at, size_t count) const;
  // Finds the item at `index` by walking from the nearer end. An index of size() gives past_last().
  Position Seek(size_t index) const;

  // Keep the result in a variable for as long as its view() is in use.
  PackedItem At(Position at) const { return PackedItem(Address(at)); }
  // What ParseInteger would make of the item, without a detour through text.
  std::optional<int64_t> IntegerAt(Position at) const { return PackedItem::IntegerAt(Address(at)); }
  bool Matches(Position at, const EncodedItem& item) const {
    return item.Matches(Address(at), packed_item::SizeAt(Address(at)));
  }
  // Searches the first item and every `stride`th after it for `text`. size() must be a multiple of
  // `stride`.
  std::optional<Position> Find(std::string_view text, size_t stride = 1) const;

  // The new items go before the one at `at`.
  void Insert(Position at, const EncodedItem& item);
  void Insert(Position at, std::string_view text) { Insert(at, EncodedItem(text)); }
  void Insert(Position at, std::string_view first, std::string_view second);
  void PushBack(std::string_view text) { Insert(past_last(), text); }
  void Replace(Position at, std::string_view text);
  // Afterwards `at` names the item that followed the erased ones.
  void Erase(Position at, size_t count = 1);
  void Clear() { *this = PackedList(); }

  void Append(const PackedList& other);
  // Removes and returns the items from `at` on.
  PackedList SplitOff(Position at);

  void CheckInvariants() const;

 private:
  struct Header {
    uint16_t item_bytes;  // kWide in a block of over 64 KB, where WideSizes follow the header
    uint16_t count;
    uint16_t room_before;
    uint16_t room_after;
  };
  struct WideSizes {
    uint32_t item_bytes;
    uint32_t count;
  };
  static constexpr uint16_t kWide = UINT16_MAX;
  static_assert(sizeof(Header) == kHeaderBytes);

  // Replaces `removed` bytes at `offset` with `added` ones, and leaves `count` items.
  struct Edit {
    size_t offset;
    size_t removed = 0;
    size_t added = 0;
    size_t count;
  };

  static size_t Offset(Position at) { return static_cast<size_t>(at); }
  static Position Moved(Position at, size_t by) { return static_cast<Position>(Offset(at) + by); }

  bool wide() const { return header_->item_bytes == kWide; }
  WideSizes& wide_sizes() const { return *reinterpret_cast<WideSizes*>(header_ + 1); }
  size_t header_bytes() const { return sizeof(Header) + (wide() ? sizeof(WideSizes) : 0); }
  size_t spare_bytes() const { return size_t{header_->room_before} + header_->room_after; }
  char* items() const {
    return reinterpret_cast<char*>(header_) + header_bytes() + header_->room_before;
  }
  const char* Address(Position at) const { return empty() ? nullptr : items() + Offset(at); }

  // Applies an edit, and returns where the caller must write the added bytes.
  char* Splice(const Edit& edit);
  void SpliceInPlace(const Edit& edit, size_t spare);
  void SpliceIntoNewBlock(const Edit& edit, size_t new_item_bytes);

  Header* header_ = nullptr;
};

}  // namespace spillway
