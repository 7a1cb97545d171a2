#include "types/bitmap/bitmap.h"

#include <algorithm>
#include <bit>
#include <functional>
#include <utility>
#include <vector>

#include "base/little_endian.h"

namespace spillway {
namespace {

constexpr size_t kWordBytes = sizeof(uint64_t);

uint64_t WordAt(std::string_view bytes, size_t index) {
  return LoadLittleEndian<uint64_t>(bytes.data() + index);
}

// Which bits of the byte at `index` are in the range.
uint8_t MaskOfByte(BitRange range, size_t index) {
  unsigned mask = 0xff;
  if (index == range.first / 8) mask &= 0xffU >> (range.first % 8);
  if (index == range.last / 8) mask &= 0xffU << (7 - range.last % 8);
  return static_cast<uint8_t>(mask);
}

template <typename Operator>
void CombineInto(std::string& result, std::string_view source, Operator combine) {
  char* const out = result.data();
  size_t i = 0;
  for (; i + kWordBytes <= source.size(); i += kWordBytes) {
    StoreLittleEndian<uint64_t>(out + i, combine(WordAt(result, i), WordAt(source, i)));
  }
  for (; i < source.size(); ++i) out[i] = static_cast<char>(combine(out[i], source[i]));
}

// Naming a large string many times must not multiply the work. Under XOR two cancel out.
std::vector<std::string_view> WithoutRepeats(BitOperator op,
                                             std::span<const std::string_view> sources) {
  const auto place = [](std::string_view bytes) {
    return std::pair(reinterpret_cast<uintptr_t>(bytes.data()), bytes.size());
  };
  std::vector<std::string_view> sorted(sources.begin(), sources.end());
  std::ranges::sort(sorted, {}, place);
  std::vector<std::string_view> kept;
  for (const std::string_view source : sorted) {
    if (kept.empty() || place(kept.back()) != place(source)) {
      kept.push_back(source);
    } else if (op == BitOperator::kXor) {
      kept.pop_back();
    }
  }
  return kept;
}

}  // namespace

uint64_t CountBits(std::string_view bytes, BitRange range) {
  const size_t last = range.last / 8;
  uint64_t count = 0;
  for (size_t i = range.first / 8; i <= last;) {
    count += std::popcount(static_cast<uint8_t>(bytes[i] & MaskOfByte(range, i)));
    for (++i; i + kWordBytes <= last; i += kWordBytes) count += std::popcount(WordAt(bytes, i));
  }
  return count;
}

std::optional<uint64_t> FindBit(std::string_view bytes, BitRange range, bool bit) {
  const uint64_t others = bit ? 0 : ~uint64_t{0};
  const size_t last = range.last / 8;
  for (size_t i = range.first / 8; i <= last;) {
    const auto found = static_cast<uint8_t>((bytes[i] ^ others) & MaskOfByte(range, i));
    if (found != 0) return uint64_t{i} * 8 + std::countl_zero(found);
    ++i;
    while (i + kWordBytes <= last && WordAt(bytes, i) == others) i += kWordBytes;
  }
  return std::nullopt;
}

std::string CombineBits(BitOperator op, std::span<const std::string_view> sources) {
  const auto [shortest, longest] = std::ranges::minmax(sources, {}, &std::string_view::size);
  const size_t combined = op == BitOperator::kAnd ? shortest.size() : longest.size();
  std::string result(longest.size(), '\0');
  if (op == BitOperator::kAnd) std::fill_n(result.begin(), combined, '\xff');
  for (const std::string_view source : WithoutRepeats(op, sources)) {
    switch (op) {
      case BitOperator::kAnd:
        CombineInto(result, source.substr(0, combined), std::bit_and());
        break;
      case BitOperator::kOr:
        CombineInto(result, source, std::bit_or());
        break;
      case BitOperator::kXor:
        CombineInto(result, source, std::bit_xor());
        break;
    }
  }
  return result;
}

std::string InvertBits(std::string_view bytes) {
  std::string result(bytes.size(), '\xff');
  CombineInto(result, bytes, std::bit_xor());
  return result;
}

}  // namespace spillway
