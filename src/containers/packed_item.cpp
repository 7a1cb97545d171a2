#include "containers/packed_item.h"

#include <algorithm>
#include <bit>

#include "base/memory/bytes.h"
#include "base/text/varint.h"

namespace spillway {
namespace {

// The tag and the length stand at both ends.
size_t SizeOfLongString(size_t length) { return length + 2 * (1 + VarintSize(length)); }

}  // namespace

size_t packed_item::LongStringSizeAt(const char* start) {
  return SizeOfLongString(GetVarint(++start));
}

size_t packed_item::LongStringSizeBefore(const char* end) {
  return SizeOfLongString(GetReversedVarint(--end));
}

EncodedItem::EncodedItem(std::string_view text) {
  // Most strings are ruled out by their first byte.
  if (!text.empty() && text[0] >= '-' && text[0] <= '9') {
    if (const std::optional<int64_t> integer = ParseInteger(text)) {
      EncodeInteger(*integer);
      return;
    }
  }
  body_ = text;
  if (text.size() < packed_item::kLongString - packed_item::kShortString) {
    head_[0] = static_cast<char>(packed_item::kShortString + text.size());
  } else {
    head_[0] = static_cast<char>(packed_item::kLongString);
    head_size_ = static_cast<uint8_t>(PutVarint(&head_[1], text.size()) - head_.data());
    tail_size_ = head_size_;
  }
}

void EncodedItem::EncodeInteger(int64_t value) {
  if (value >= 0 && value < packed_item::kNarrowInteger) {
    head_[0] = static_cast<char>(value);
    tail_size_ = 0;
    return;
  }
  const uint64_t bits = ZigZag(value);
  const bool narrow = (bits >> 8) < packed_item::kWideInteger - packed_item::kNarrowInteger;
  const size_t width = narrow ? 1 : (std::bit_width(bits) + 7) / 8;
  head_[0] = static_cast<char>(narrow ? packed_item::kNarrowInteger + (bits >> 8)
                                      : packed_item::kWideInteger + width - 2);
  for (size_t i = 0; i < width; ++i) head_[head_size_++] = static_cast<char>(bits >> (8 * i));
}

char* EncodedItem::WriteTo(char* out) const {
  *out++ = head_[0];
  for (size_t i = 1; i < head_size_; ++i) *out++ = head_[i];
  out = CopyBytes(body_, out);
  return std::reverse_copy(head_.begin(), head_.begin() + tail_size_, out);
}

std::optional<int64_t> PackedItem::IntegerAt(const char* start) {
  const auto tag = static_cast<uint8_t>(*start);
  if (tag < packed_item::kNarrowInteger) return tag;
  if (tag >= packed_item::kShortString) return std::nullopt;
  uint64_t bits = tag < packed_item::kWideInteger ? tag - packed_item::kNarrowInteger : 0;
  for (size_t i = packed_item::kSizeByTag[tag] - 2; i > 0; --i) {
    bits = bits << 8 | static_cast<uint8_t>(start[i]);
  }
  return UnZigZag(bits);
}

void PackedItem::DecodeLongStringOrInteger(const char* start) {
  if (const std::optional<int64_t> integer = IntegerAt(start)) {
    digits_ = NumberText(*integer);
    return;
  }
  string_ = GetSized(++start);
}

}  // namespace spillway
