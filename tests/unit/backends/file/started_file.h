#pragma once

#include "backends/file/driven_file.h"

namespace spillway {

// A new, empty file on a disk of its own.
struct StartedFile {
  explicit StartedFile(uint64_t seed = 1) : history(seed) { REQUIRE_OK(file.Start()); }

  // Brings the whole history into the index and onto the disk, and reads it back.
  void IndexAll() {
    REQUIRE_OK(file.WriteThrough(history.size()));
    REQUIRE_OK(file.Checkpoint());
    REQUIRE_OK(file.Sync());
    REQUIRE(Must(history.PrefixIn(file.file())) == history.size());
  }

  uint64_t end() { return file.file().log().end(); }

  History history;
  SimulatedDisk disk;
  DrivenFile file{history, disk};
};

}  // namespace spillway
