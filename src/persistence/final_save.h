#pragma once

#include <functional>

#include "persistence/saver.h"

namespace spillway {

// Writes the RDB file and append-only file at shutdown, while writes are paused, so that Redis
// could start in the same folder with all the data. It syncs the data file first, so a kill
// meanwhile loses nothing.
class FinalSave {
 public:
  FinalSave(Services& services, Persistence& persistence, Saver& saver, Logger& logger)
      : services_(services), persistence_(persistence), saver_(saver), logger_(logger) {}

  // Writes the files and waits for them. The caller holds no shard. `wants_rdb` is polled
  // meanwhile.
  absl::Status Run(const std::function<bool()>& wants_rdb);
  // Records the clean shutdown in the data file. No other thread may be using the engine.
  void RecordStop();

 private:
  absl::Status WriteFiles(const std::function<bool()>& wants_rdb);
  absl::Status WriteAndWait(const std::function<SnapshotJob()>& make_job);
  absl::Status CopyRdbTo(const std::string& path);

  Services& services_;
  Persistence& persistence_;
  Saver& saver_;
  Logger& logger_;
  Transaction transaction_{services_.engine};
  bool complete_ = false;
  bool wrote_rdb_ = false;
};

}  // namespace spillway
