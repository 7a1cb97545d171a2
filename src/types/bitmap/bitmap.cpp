#include "types/bitmap/bitmap.h"

#include <algorithm>
#include <bit>
#include <functional>
#include <utility>
#include <vector>

#include "base/memory/bytes.h"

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

// Naming a large string many times must not multiply the work. Under XOR two cancel out, and under
// ONE two do what any more would.
std::vector<std::string_view> WithoutRepeats(BitOperator op,
                                             std::span<const std::string_view> sources) {
  const auto place = [](std::string_view bytes) {
    return std::pair(reinterpret_cast<uintptr_t>(bytes.data()), bytes.size());
  };
  std::vector<std::string_view> sorted(sources.begin(), sources.end());
  std::ranges::sort(sorted, {}, place);
  std::vector<std::string_view> kept;
  const size_t most_copies = op == BitOperator::kOne ? 2 : 1;
  for (const std::string_view source : sorted) {
    if (kept.size() < most_copies || place(kept[kept.size() - most_copies]) != place(source)) {
      kept.push_back(source);
    } else if (op == BitOperator::kXor) {
      kept.pop_back();
    }
  }
  return kept;
}

template <typename Operator>
std::string Folded(std::string result, std::span<const std::string_view> sources,
                   Operator combine) {
  for (const std::string_view source : sources) {
    CombineInto(result, source.substr(0, result.size()), combine);
  }
  return result;
}

std::string BitsOfExactlyOne(std::span<const std::string_view> sources, size_t size) {
  std::string once(size, '\0');
  std::string seen(size, '\0');
  for (const std::string_view source : sources) {
    for (size_t i = 0; i < source.size(); ++i) {
      once[i] = static_cast<char>((once[i] & ~source[i]) | (source[i] & ~seen[i]));
      seen[i] = static_cast<char>(seen[i] | source[i]);
    }
  }
  return once;
}

// Combines the union of the other sources with the first, which counts as filled up with zeros.
std::string FirstAgainstOthers(BitOperator op, std::span<const std::string_view> sources,
                               size_t size) {
  std::string result = Folded(std::string(size, '\0'),
                              WithoutRepeats(BitOperator::kOr, sources.subspan(1)), std::bit_or());
  const std::string_view first = sources.front();
  if (op == BitOperator::kOnlyOthers) {
    CombineInto(result, first, [](auto others, auto own) { return others & ~own; });
    return result;
  }
  result.resize(first.size());
  if (op == BitOperator::kOnlyFirst) {
    CombineInto(result, first, [](auto others, auto own) { return own & ~others; });
  } else {
    CombineInto(result, first, std::bit_and());
  }
  result.resize(size);
  return result;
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
  const size_t size = longest.size();
  switch (op) {
    case BitOperator::kAnd: {
      std::string result =
          Folded(std::string(shortest.size(), '\xff'), WithoutRepeats(op, sources), std::bit_and());
      result.resize(size);
      return result;
    }
    case BitOperator::kOr:
      return Folded(std::string(size, '\0'), WithoutRepeats(op, sources), std::bit_or());
    case BitOperator::kXor:
      return Folded(std::string(size, '\0'), WithoutRepeats(op, sources), std::bit_xor());
    case BitOperator::kOne:
      return BitsOfExactlyOne(WithoutRepeats(op, sources), size);
    default:
      return FirstAgainstOthers(op, sources, size);
  }
}

std::string InvertBits(std::string_view bytes) {
  std::string result(bytes.size(), '\xff');
  CombineInto(result, bytes, std::bit_xor());
  return result;
}

}  // namespace spillway
