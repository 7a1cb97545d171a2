#pragma once

#include <memory>
#include <optional>
#include <string>

#include "backends/file/data_file.h"
#include "base/os/file_system.h"

namespace spillway {

// An open file, and what had to be done to open it.
struct RecoveredFile {
  std::unique_ptr<DataFile> file;
  uint64_t torn_offset = 0;  // where an unfinished commit began
  uint64_t torn_bytes = 0;
  bool index_rebuilt = false;
};

// Opens a data file after a clean stop or a crash, reading only what follows its last checkpoint. A
// torn tail is cut off, or ignored under kRead. A damaged file is refused, and left untouched, only
// if the damaged record cannot be identified.
absl::StatusOr<RecoveredFile> RecoverDataFile(FileSystem& files, const std::string& path,
                                              FileSystem::Mode mode, const PackingLimits& limits);

// Whether the unreadable bytes at `offset` were left by a crash. Otherwise they are damage. `why`
// is the reader's error.
bool IsTornTail(const FileView& view, const FileHeader& header, uint64_t offset,
                const absl::Status& why);
// Returns where a recovery would cut the part of a file that may not have been synced, if anywhere.
std::optional<uint64_t> FindTornTail(const FileView& view, const FileHeader& header);

}  // namespace spillway
