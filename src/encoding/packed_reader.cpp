#include "encoding/packed_reader.h"

#include <cstring>

#include "encoding/packed_codes.h"

namespace spillway {

PackedReader::PackedReader(RdbInput& input, PackedLayout layout)
    : input_(input), layout_(layout), bytes_(input.String()) {
  if (layout == PackedLayout::kIntset) {
    integer_size_ = bytes_.LittleEndian<uint32_t>();
    expected_ = bytes_.LittleEndian<uint32_t>();
    Require((integer_size_ == 2 || integer_size_ == 4 || integer_size_ == 8) &&
            bytes_.left() == *expected_ * integer_size_);
  } else if (layout == PackedLayout::kZipmap) {
    if (const uint8_t pairs = bytes_.Byte(); pairs < kWideLength) expected_ = 2 * pairs;
  } else {
    Require(bytes_.LittleEndian<uint32_t>() == bytes_.size());
    if (layout == PackedLayout::kZiplist) bytes_.Take(sizeof(uint32_t));  // where the last item is
    if (const auto count = bytes_.LittleEndian<uint16_t>(); count != UINT16_MAX) expected_ = count;
  }
}

bool PackedReader::More() {
  const uint64_t trailer = layout_ == PackedLayout::kIntset ? 0 : 1;
  Require(bytes_.left() >= trailer);
  if (!input_.ok()) return false;
  if (bytes_.left() > trailer) return true;
  Require(count_ == expected_.value_or(count_) && (trailer == 0 || bytes_.Peek(1) == "\xff"));
  return false;
}

std::string_view PackedReader::Next() {
  Require(More());
  if (!input_.ok()) return {};
  ++count_;
  std::string_view item;
  switch (layout_) {
    case PackedLayout::kListpack:
      item = NextOfListpack();
      break;
    case PackedLayout::kZiplist:
      item = NextOfZiplist();
      break;
    case PackedLayout::kZipmap:
      item = NextOfZipmap();
      break;
    case PackedLayout::kIntset:
      item = TakeInteger(integer_size_);
      break;
  }
  Require(bytes_.ok());
  return item;
}

int64_t PackedReader::NextInteger() {
  const std::optional<int64_t> number = ParseInteger(Next());
  Require(number.has_value());
  return number.value_or(0);
}

std::string_view PackedReader::NextOfListpack() {
  const uint64_t start = bytes_.offset();
  const uint8_t tag = bytes_.Byte();
  std::string_view item;
  if (tag < listpack::kLength6) {
    item = TextOf(tag);
  } else if (tag < listpack::kInteger13) {
    item = bytes_.Take(tag - listpack::kLength6);
  } else if (tag < listpack::kLength12) {
    const int64_t bits = (tag - listpack::kInteger13) << 8 | bytes_.Byte();
    item = TextOf(bits < 1 << 12 ? bits : bits - (1 << 13));
  } else if (tag < listpack::kLength32) {
    item = bytes_.Take((tag - listpack::kLength12) << 8 | bytes_.Byte());
  } else if (tag == listpack::kLength32) {
    item = bytes_.Take(bytes_.LittleEndian<uint32_t>());
  } else {
    Require(tag <= listpack::kInteger64);
    item = TakeInteger(tag <= listpack::kInteger32 ? 2 + tag - listpack::kInteger16 : 8);
  }
  TakeBackLink(bytes_.offset() - start);
  return item;
}

// Only a padded link starts with a zero, so the bytes tell their form whoever wrote them.
void PackedReader::TakeBackLink(uint64_t item_size) {
  using enum listpack::BackLinks;
  const bool padded = listpack::HasTwoBackLinks(item_size) && bytes_.Peek(1).starts_with('\0');
  if (padded) input_.NotePaddedLink();
  const listpack::BackLink link(item_size, padded ? kPadded : kShortest);
  Require(bytes_.Take(link.view().size()) == link.view());
}

std::string_view PackedReader::NextOfZiplist() {
  const uint8_t back_link = bytes_.Byte();
  Require(back_link != kPackedEnd);
  if (back_link == kWideLength) bytes_.Take(4);
  const uint8_t tag = bytes_.Byte();
  if (tag < ziplist::kLength14) return bytes_.Take(tag);
  if (tag < ziplist::kLength32) return bytes_.Take((tag - ziplist::kLength14) << 8 | bytes_.Byte());
  if (tag < ziplist::kInteger16) return bytes_.Take(bytes_.BigEndian<uint32_t>());
  if (tag >= ziplist::kZero && tag <= ziplist::kTwelve) return TextOf(tag - ziplist::kZero);
  if (tag == ziplist::kInteger8) return TakeInteger(1);
  Require(tag % 0x10 == 0);
  constexpr std::array<size_t, 4> kSizes = {2, 4, 8, 3};
  return TakeInteger(kSizes[(tag - ziplist::kInteger16) / 0x10]);
}

std::string_view PackedReader::NextOfZipmap() {
  uint64_t size = bytes_.Byte();
  Require(size != kPackedEnd);
  if (size == kWideLength) size = bytes_.LittleEndian<uint32_t>();
  const bool is_value = count_ % 2 == 0;
  const uint8_t unused = is_value ? bytes_.Byte() : 0;
  const std::string_view item = bytes_.Take(size);
  bytes_.Take(unused);
  return item;
}

std::string_view PackedReader::TakeInteger(size_t size) {
  const std::string_view bytes = bytes_.Take(size);
  if (bytes.empty()) return {};
  int64_t bits = 0;
  std::memcpy(reinterpret_cast<char*>(&bits) + sizeof bits - size, bytes.data(), size);
  return TextOf(bits >> (64 - 8 * size));
}

std::string_view PackedReader::TextOf(int64_t number) {
  return (numbers_[count_ % numbers_.size()] = NumberText(number)).view();
}

void PackedReader::Require(bool holds) {
  input_.Require(holds && bytes_.ok(), "a packed collection is damaged");
}

}  // namespace spillway
