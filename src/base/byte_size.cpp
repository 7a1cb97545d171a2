#include "base/byte_size.h"

#include <array>
#include <charconv>
#include <utility>

#include "base/text.h"

namespace spillway {
namespace {

constexpr auto kByteUnits = std::to_array<std::pair<std::string_view, int64_t>>({
    {"", 1},
    {"b", 1},
    {"k", 1000},
    {"kb", 1 << 10},
    {"m", 1'000'000},
    {"mb", 1 << 20},
    {"g", 1'000'000'000},
    {"gb", 1 << 30},
});

}  // namespace

std::optional<int64_t> ParseBytes(std::string_view text) {
  uint64_t count = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), count);
  if (error != std::errc()) return std::nullopt;
  for (const auto& [unit, size] : kByteUnits) {
    int64_t bytes = 0;
    if (EqualsIgnoreCase({end, text.end()}, unit) && !__builtin_mul_overflow(count, size, &bytes)) {
      return bytes;
    }
  }
  return std::nullopt;
}

}  // namespace spillway
