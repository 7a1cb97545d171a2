#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

#include <absl/functional/function_ref.h>

namespace spillway {

// A stretch that two strings share: where it starts in each, and its length.
struct CommonRun {
  size_t in_first;
  size_t in_second;
  size_t size;
};

// The runs that make up a longest common subsequence, last one first. Takes a step, and four bytes,
// for each pair of positions.
std::vector<CommonRun> LongestCommonSubsequence(std::string_view first, std::string_view second);

// Visits the writes that turn `before` into `after`, which must not be shorter. Changes that lie
// close together become one write, since each write has a cost of its own.
void ForEachDifference(std::string_view before, std::string_view after,
                       absl::FunctionRef<void(size_t offset, std::string_view bytes)> visit);

}  // namespace spillway
