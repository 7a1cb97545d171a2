#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"

namespace spillway {

// Gathers what is wrong with a configuration, so that one start can report all of it.
class Faults {
 public:
  // Adds one error, or all those in another list's status(). Each gets `place` as its prefix.
  void Add(const absl::Status& status, std::string_view place = "");

  bool any() const { return !lines_.empty(); }
  // Whether there are so many that reading should stop. The file is then probably no configuration
  // file, or includes itself.
  bool full() const { return lines_.size() > kMostShown; }
  // Returns one error that holds all the faults, or OK if there are none.
  absl::Status status() const;

  // A line for each fault in `status`, without control characters.
  static std::vector<std::string> LinesOf(const absl::Status& status);

 private:
  static constexpr size_t kMostShown = 50;

  std::vector<std::string> lines_;
};

// Returns the name in `known` (all lower case) with the smallest edit distance to `given`, or
// nothing if none is close enough to be what was meant.
std::optional<std::string_view> NearestName(std::string_view given,
                                            std::span<const std::string_view> known);

}  // namespace spillway
