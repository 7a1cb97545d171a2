#include "server/config/faults.h"

#include <absl/strings/cord.h>
#include <absl/strings/str_join.h>
#include <absl/strings/str_split.h>

#include "base/text.h"

namespace spillway {
namespace {

// Marks an error whose line ends separate faults. In any other they come from outside text.
constexpr const char* kListOfFaults = "spillway/faults";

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

}  // namespace spillway
