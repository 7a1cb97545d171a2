#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "base/text/numbers.h"

// How a PackedList lays out one item. An item starts and ends with the same tag, which gives its
// size, so a list can be walked either way. A string that spells an integer is kept as that
// integer; equal strings therefore have equal encodings.
//
//   tag      item                   layout
//   0-127    that integer           tag
//   128-159  a 13-bit integer       tag (the high 5 bits), low byte, tag
//   160-166  a wider integer        tag, 2 to 8 bytes, tag
//   167-254  a string of 0 to 87    tag, bytes, tag
//   255      a longer string        tag, varint length, bytes, the varint reversed, tag

namespace spillway {
namespace packed_item {

inline constexpr uint8_t kNarrowInteger = 128;
inline constexpr uint8_t kWideInteger = 160;
inline constexpr uint8_t kShortString = 167;
inline constexpr uint8_t kLongString = 255;

inline constexpr auto kSizeByTag = [] {
  std::array<uint8_t, kLongString> sizes{};
  size_t tag = 0;
  while (tag < kNarrowInteger) sizes[tag++] = 1;
  while (tag < kWideInteger) sizes[tag++] = 3;
  for (uint8_t size = 4; tag < kShortString; ++size) sizes[tag++] = size;
  for (uint8_t size = 2; tag < kLongString; ++size) sizes[tag++] = size;
  return sizes;
}();

size_t LongStringSizeAt(const char* start);
size_t LongStringSizeBefore(const char* end);

inline size_t SizeAt(const char* start) {
  const auto tag = static_cast<uint8_t>(*start);
  return tag == kLongString ? LongStringSizeAt(start) : kSizeByTag[tag];
}

inline size_t SizeBefore(const char* end) {
  const auto tag = static_cast<uint8_t>(end[-1]);
  return tag == kLongString ? LongStringSizeBefore(end) : kSizeByTag[tag];
}

}  // namespace packed_item

// A string encoded for writing into a PackedList, or for comparing with its items. It borrows
// `text`.
class EncodedItem {
 public:
  explicit EncodedItem(std::string_view text);

  size_t size() const { return head_size_ + body_.size() + tail_size_; }
  // Returns the end of what it wrote.
  char* WriteTo(char* out) const;

  // Whether the `item_size` bytes at `item` are this item.
  bool Matches(const char* item, size_t item_size) const {
    if (*item != head_[0] || item_size != size()) return false;
    if (body_.empty()) return std::string_view(item, head_size_) == head();
    // Names that share a prefix mostly differ in their last byte.
    const std::string_view body(item + head_size_, body_.size());
    return body.back() == body_.back() && body == body_;
  }

 private:
  std::string_view head() const { return {head_.data(), head_size_}; }
  void EncodeInteger(int64_t value);

  std::string_view body_;
  std::array<char, 11> head_;  // the tag, then the integer or the length
  uint8_t head_size_ = 1;
  uint8_t tail_size_ = 1;  // how much of the head is repeated, reversed, after the body
};

// An item read from a list. The digits of an integer are in this object, so a view is good only
// while the object lives and the list is unchanged.
class PackedItem {
 public:
  PackedItem() = default;
  explicit PackedItem(const char* start) {
    const auto tag = static_cast<uint8_t>(*start);
    if (tag >= packed_item::kShortString && tag != packed_item::kLongString) {
      string_ = {start + 1, size_t{tag} - packed_item::kShortString};
    } else {
      DecodeLongStringOrInteger(start);
    }
  }

  std::string_view view() const { return string_.data() != nullptr ? string_ : digits_.view(); }

  // The integer that the item at `start` spells, if any.
  static std::optional<int64_t> IntegerAt(const char* start);

 private:
  void DecodeLongStringOrInteger(const char* start);

  std::string_view string_;
  NumberText digits_;
};

}  // namespace spillway
