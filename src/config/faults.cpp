#include "config/faults.h"

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include <absl/strings/cord.h>
#include <absl/strings/str_join.h>
#include <absl/strings/str_split.h>

#include "base/text/text.h"

namespace spillway {
namespace {

// Marks a status whose message has one fault on each line. Line breaks in any other message come
// from the user's text.
constexpr const char* kListOfFaults = "spillway/faults";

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

void Faults::Add(const absl::Status& status, std::string_view place) {
  for (const std::string& line : LinesOf(status)) {
    if (lines_.size() < kMostShown) {
      lines_.push_back(place.empty() ? line : OneLine(fmt::format("{}: {}", place, line)));
    } else if (!full()) {
      lines_.push_back(fmt::format("Only the first {} faults are shown", kMostShown));
    }
  }
}

absl::Status Faults::status() const {
  if (!any()) return absl::OkStatus();
  absl::Status all = Error("{}", absl::StrJoin(lines_, "\n"));
  all.SetPayload(kListOfFaults, absl::Cord());
  return all;
}

std::vector<std::string> Faults::LinesOf(const absl::Status& status) {
  if (status.ok()) return {};
  if (status.GetPayload(kListOfFaults)) return absl::StrSplit(status.message(), '\n');
  return {OneLine(std::string(Message(status)))};
}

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
