#include "encoding/rdb_input.h"

#include <algorithm>

extern "C" {
#include <lzf.h>
}

#include "encoding/rdb_codes.h"

namespace spillway {

std::string_view RdbInput::String() {
  switch (const uint8_t first = reader_.Byte()) {
    case kStringOf8Bits:
      return TextOf(static_cast<int8_t>(reader_.Byte()));
    case kStringOf16Bits:
      return TextOf(static_cast<int16_t>(reader_.LittleEndian<uint16_t>()));
    case kStringOf32Bits:
      return TextOf(static_cast<int32_t>(reader_.LittleEndian<uint32_t>()));
    case kCompressedString:
      return Decompress();
    default:
      return reader_.Take(LengthAfter(first));
  }
}

uint64_t RdbInput::SkipString() {
  if (!reader_.Peek(1).starts_with(static_cast<char>(kCompressedString))) return String().size();
  reader_.Byte();
  const uint64_t packed_size = Length();
  const uint64_t size = Length();
  reader_.Take(packed_size);
  return size;
}

void RdbInput::NoteGrowth(uint64_t bytes) {
  Require(bytes <= most_growth_, "it expands to too many bytes");
  most_growth_ -= std::min(bytes, most_growth_);
}

uint64_t RdbInput::LengthAfter(uint8_t first) {
  if (first < kLengthOf14Bits) return first;
  if (first < kLengthOf32Bits) return uint64_t{first} % kLengthOf14Bits << 8 | reader_.Byte();
  if (first == kLengthOf32Bits) return reader_.BigEndian<uint32_t>();
  if (first == kLengthOf64Bits) return reader_.BigEndian<uint64_t>();
  reader_.Fail("a length has an unknown form");
  return 0;
}

std::string_view RdbInput::TextOf(int64_t number) {
  number_ = NumberText(number);
  return number_.view();
}

std::string_view RdbInput::Decompress() {
  constexpr uint64_t kBestRatio = 88;  // 264 bytes from 3
  constexpr std::string_view kDamaged = "a compressed string is damaged";
  const uint64_t packed_size = Length();
  const uint64_t size = Length();
  const std::string_view packed = reader_.Take(packed_size);
  Require(
      size > 0 && size <= kBestRatio * packed.size() && std::max(size, packed_size) <= UINT32_MAX,
      kDamaged);
  NoteGrowth(size);
  if (!ok()) return {};
  char* const text = expanded_.Reserve(size);
  const unsigned expanded = lzf_decompress(packed.data(), static_cast<unsigned>(packed_size), text,
                                           static_cast<unsigned>(size));
  Require(expanded == size, kDamaged);
  return {text, ok() ? size : 0};
}

}  // namespace spillway
