#include "types/string_algorithms.h"

#include <algorithm>
#include <cstdint>

namespace spillway {

std::vector<CommonRun> LongestCommonSubsequence(std::string_view first, std::string_view second) {
  std::vector<uint32_t> lengths((first.size() + 1) * (second.size() + 1));
  // The answer for the first i bytes of one string and the first j of the other.
  const auto length = [&](size_t i, size_t j) -> uint32_t& {
    return lengths[i * (second.size() + 1) + j];
  };
  for (size_t i = 1; i <= first.size(); ++i) {
    for (size_t j = 1; j <= second.size(); ++j) {
      length(i, j) = first[i - 1] == second[j - 1] ? length(i - 1, j - 1) + 1
                                                   : std::max(length(i - 1, j), length(i, j - 1));
    }
  }

  std::vector<CommonRun> runs;
  for (size_t i = first.size(), j = second.size(); i > 0 && j > 0;) {
    size_t size = 0;
    while (size < std::min(i, j) && first[i - size - 1] == second[j - size - 1]) ++size;
    if (size > 0) {
      i -= size;
      j -= size;
      runs.push_back({i, j, size});
    } else if (length(i - 1, j) > length(i, j - 1)) {
      --i;
    } else {
      --j;
    }
  }
  return runs;
}

void ForEachDifference(std::string_view before, std::string_view after,
                       absl::FunctionRef<void(size_t offset, std::string_view bytes)> visit) {
  constexpr size_t kBlock = 64;
  const auto same = [&](size_t offset, size_t size) {
    return offset < before.size() && before.substr(offset, size) == after.substr(offset, size);
  };
  for (size_t block = 0; block < after.size(); block += kBlock) {
    if (same(block, kBlock)) continue;
    size_t first = block;
    while (block + kBlock < after.size() && !same(block + kBlock, kBlock)) block += kBlock;
    size_t end = std::min(block + kBlock, after.size());
    while (same(first, 1)) ++first;
    while (same(end - 1, 1)) --end;
    visit(first, after.substr(first, end - first));
  }
}

}  // namespace spillway
