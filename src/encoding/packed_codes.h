#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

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

// Servers disagree on the back link of an item whose size fills its digits exactly: older ones put
// a zero digit first. Each takes the link's length from the item's size, and misreads or aborts on
// the other form. No bytes suit both, since a padded link ends in kPackedEnd just where the others
// look for the next item; and an item of such a size has no other encoding.
enum class BackLinks : uint8_t { kShortest, kPadded };

inline constexpr uint64_t kSmallestWithTwoBackLinks = (1 << 14) - 1;

constexpr bool HasTwoBackLinks(uint64_t item_size) {
  return item_size == kSmallestWithTwoBackLinks || item_size == (1 << 21) - 1 ||
         item_size == (1 << 28) - 1;
}

// What follows each item: its size, which is read backwards, seven bits a byte, for as long as the
// top bit is set.
class BackLink {
 public:
  constexpr BackLink(uint64_t item_size, BackLinks form) {
    size_t digits = 1;
    while (digits < bytes_.size() && item_size >> 7 * digits != 0) ++digits;
    if (form == BackLinks::kPadded && HasTwoBackLinks(item_size)) ++digits;
    for (; size_ < digits; ++size_) {
      const uint64_t digit = item_size >> 7 * (digits - 1 - size_) & 0x7f;
      bytes_[size_] = static_cast<char>(size_ == 0 ? digit : digit | 0x80);
    }
  }

  constexpr std::string_view view() const { return {bytes_.data(), size_}; }

 private:
  std::array<char, 5> bytes_{};
  size_t size_ = 0;
};

}  // namespace listpack

// The first byte of an item of a ziplist, which comes after the size of the previous item.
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
