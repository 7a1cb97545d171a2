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
  // Takes an error, or all that another list has gathered. `place` goes in front of each.
  void Add(const absl::Status& status, std::string_view place = "");

  bool any() const { return !lines_.empty(); }
  // Reading should stop: the file is probably of another kind, or includes itself.
  bool full() const { return lines_.size() > kMostShown; }
  // One error for all of them, or OK.
  absl::Status status() const;

  // A line for each fault in `status`, without control characters.
  static std::vector<std::string> LinesOf(const absl::Status& status);

 private:
  static constexpr size_t kMostShown = 50;

  std::vector<std::string> lines_;
};

// The one of `known`, all in lower case, that the fewest typing mistakes turn into `given`.
// Nothing if even that one is too far away to be what was meant.
std::optional<std::string_view> NearestName(std::string_view given,
                                            std::span<const std::string_view> known);

}  // namespace spillway
