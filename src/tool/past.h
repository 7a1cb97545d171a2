#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "backends/file/rewind/observed_file.h"
#include "tool/console.h"

namespace spillway {

// A past state of the data: what the commits of `file` before the offset `end` add up to.
struct PastState {
  ObservedFile file;
  uint64_t end = 0;
  std::string description;  // such as "before the flush at 2026-01-31T23:59:59.999Z"
  std::string remark;       // something that the user may not expect, or empty
};

// The past states that a data file and its history files hold. A server may be using them.
class Past {
 public:
  static absl::StatusOr<Past> Of(FileSystem& files, const std::string& path, Console& console);

  absl::StatusOr<PastState> At(Millis time, Millis now) &&;
  // With `limit`, looks for the last flush up to that time.
  absl::StatusOr<PastState> BeforeLastFlush(std::optional<Millis> limit) &&;

  // Prints the lines of `inspect`.
  void Report() const;

 private:
  struct HistoryFile {
    std::string path;
    uint64_t size;
    Timeline timeline;
  };

  Past(FileSystem& files, Console& console, ObservedFile file, Timeline timeline)
      : files_(files), console_(console), file_(std::move(file)), timeline_(timeline) {}

  absl::Status FindHistoryFiles();
  // Returns zero if no file has a time.
  Millis EarliestTime() const;
  absl::Status OutOfReach(Millis time) const;

  FileSystem& files_;
  Console& console_;
  ObservedFile file_;
  Timeline timeline_;
  std::vector<HistoryFile> history_;  // from the newest
};

}  // namespace spillway
