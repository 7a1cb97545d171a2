#include "backends/file/rewind/history_file.h"

#include <algorithm>
#include <string_view>
#include <utility>

#include <absl/time/time.h>

#include "base/text/numbers.h"

namespace spillway {
namespace {

constexpr std::string_view kHistoryInfix = ".history-";
constexpr const char* kTimeInName = "%E4Y%m%dT%H%M%SZ";

}  // namespace

std::optional<HistoryName> HistoryName::Parse(const std::string& path) {
  const size_t infix = path.rfind(kHistoryInfix);
  if (infix == std::string::npos) return std::nullopt;
  const std::string rest = path.substr(infix + kHistoryInfix.size());
  const size_t dash = rest.find('-');
  const std::optional<int64_t> number = ParseInteger(rest.substr(0, dash));
  if (dash == std::string::npos || !number) return std::nullopt;
  absl::Time time;
  if (!absl::ParseTime(kTimeInName, rest.substr(dash + 1), &time, nullptr)) return std::nullopt;
  HistoryName name{path.substr(0, infix), static_cast<uint64_t>(*number), absl::ToUnixMillis(time)};
  return name.path() == path ? std::optional(std::move(name)) : std::nullopt;
}

std::string HistoryName::path() const {
  return fmt::format(
      "{}{}{}-{}", data_file, kHistoryInfix, number,
      absl::FormatTime(kTimeInName, absl::FromUnixMillis(time), absl::UTCTimeZone()));
}

// A compaction copies the old file's tail to the new one, so a long tail need not be read. That
// matters when there are thousands of files.
absl::StatusOr<Timeline> ReadKeptTimeline(const ObservedFile& file, const HistoryName& name) {
  constexpr uint64_t kLongTail = uint64_t{1} << 20;
  ASSIGN_OR_RETURN(const Checkpoint checkpoint, file.ReadCheckpoint());
  const bool suffices = !file.header().index_in_flux &&
                        checkpoint.catalog.timeline.last_time + 1000 >= name.time &&
                        file.size() - checkpoint.indexed_through >= kLongTail;
  return suffices ? checkpoint.catalog.timeline : file.ReadTimeline();
}

absl::StatusOr<std::vector<HistoryName>> ListHistoryFilesBeside(FileSystem& files,
                                                                const std::string& path) {
  ASSIGN_OR_RETURN(const std::vector<std::string> paths, files.ListBeside(path));
  std::vector<HistoryName> names;
  for (const std::string& each : paths) {
    if (std::optional<HistoryName> name = HistoryName::Parse(each))
      names.push_back(*std::move(name));
  }
  std::ranges::sort(names, {}, &HistoryName::number);
  return names;
}

}  // namespace spillway
