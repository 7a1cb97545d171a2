#pragma once

#include <functional>
#include <vector>

#include "backends/file/driven_file.h"

namespace spillway {

// A part of a file's life, for tests that upset it at each call on the disk in turn.
struct Scenario {
  using Step = std::function<absl::Status(DrivenFile&)>;

  enum class Kind : uint8_t {
    kCommits,
    kCheckpoints,
    kIndexGrowth,
    kCompaction,
    kRecovery,
    kLargeCommit,
    kBookmarks,
    kRenames
  };

  explicit Scenario(Kind kind);

  History history;
  bool bookmarks = false;  // for the DrivenFile
  DiskImage start;
  std::vector<Step> steps;  // the first starts the file, and the last syncs all of the history
};

inline Scenario::Kind GenerateScenarioKind() {
  using enum Scenario::Kind;
  return GENERATE(kCommits, kCheckpoints, kIndexGrowth, kCompaction, kRecovery, kLargeCommit,
                  kBookmarks, kRenames);
}

}  // namespace spillway
