#include "server/config/nearest_name.h"

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "base/text.h"

namespace spillway {
namespace {

size_t EditDistance(std::string_view from, std::string_view to) {
  std::vector<size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    size_t diagonal = row[0]++;
    for (size_t i = 1; i < row.size(); ++i) {
      const size_t replaced = diagonal + (LowerCase(letter) == to[i - 1] ? 0 : 1);
      diagonal = std::exchange(row[i], std::min({replaced, row[i] + 1, row[i - 1] + 1}));
    }
  }
  return row.back();
}

}  // namespace

std::optional<std::string_view> NearestName(std::string_view given,
                                            std::span<const std::string_view> known) {
  const std::string_view nearest = *std::ranges::min_element(
      known, {}, [&](std::string_view name) { return EditDistance(given, name); });
  // Two letters in the wrong order count as two mistakes.
  const size_t most_mistakes = given.size() < 4 ? 1 : std::max<size_t>(2, given.size() / 5);
  if (EditDistance(given, nearest) > most_mistakes) return std::nullopt;
  return nearest;
}

}  // namespace spillway
