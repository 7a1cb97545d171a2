#pragma once

#include <cstddef>
#include <cstdint>

// The numbers of the layouts in which Redis packs a small collection.

namespace spillway {

// The last byte of a listpack, a ziplist or a zipmap.
inline constexpr uint8_t kPackedEnd = 0xff;
// In a ziplist or a zipmap: a length of four bytes follows.
inline constexpr uint8_t kWideLength = 0xfe;

// The first byte of an item, named for the bits of its string's length, or of its integer. In the
// narrow ones, the low bits of that byte are the first of them.
namespace listpack {

// A byte below the first of these is an integer by itself.
inline constexpr uint8_t kLength6 = 0x80;
inline constexpr uint8_t kInteger13 = 0xc0;
inline constexpr uint8_t kLength12 = 0xe0;
inline constexpr uint8_t kLength32 = 0xf0;
inline constexpr uint8_t kInteger16 = 0xf1;  // the next is for 24 bits
inline constexpr uint8_t kInteger32 = 0xf3;
inline constexpr uint8_t kInteger64 = 0xf4;

// Each item is followed by its size, in this many bytes.
constexpr size_t BackLinkSize(uint64_t item_size) {
  if (item_size < 128) return 1;
  size_t size = 2;
  while (size < 5 && item_size >= (uint64_t{1} << 7 * size) - 1) ++size;
  return size;
}

}  // namespace listpack

// The same for a ziplist, where it follows the size of the item before.
namespace ziplist {

// A byte below the first of these is a length by itself.
inline constexpr uint8_t kLength14 = 0x40;
inline constexpr uint8_t kLength32 = 0x80;
inline constexpr uint8_t kInteger16 = 0xc0;  // and in steps of 0x10, those of 32, 64 and 24 bits
inline constexpr uint8_t kZero = 0xf1;
inline constexpr uint8_t kTwelve = 0xfd;
inline constexpr uint8_t kInteger8 = 0xfe;

}  // namespace ziplist
}  // namespace spillway
