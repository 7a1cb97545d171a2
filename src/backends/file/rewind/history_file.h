#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "backends/file/rewind/observed_file.h"
#include "base/os/clock.h"
#include "base/os/file_system.h"

namespace spillway {

// The name of a former data file that is kept for the history in its log, such as
// "data.spillway.history-7-20260131T235959Z".
struct HistoryName {
  // Returns nullopt for any other name.
  static std::optional<HistoryName> Parse(const std::string& path);
  std::string path() const;

  std::string data_file;
  uint64_t number = 0;  // gives the order of the files, which a clock cannot be trusted with
  Millis time = 0;      // of the last event that the file is kept for, in whole seconds
};

// Returns the timeline of a history file, at least as far as the file is kept for.
absl::StatusOr<Timeline> ReadKeptTimeline(const ObservedFile& file, const HistoryName& name);

// Lists the history files, of any data file, in the folder that holds `path`. The oldest is first.
absl::StatusOr<std::vector<HistoryName>> ListHistoryFilesBeside(FileSystem& files,
                                                                const std::string& path);

}  // namespace spillway
