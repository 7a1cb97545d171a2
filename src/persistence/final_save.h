#pragma once

#include <functional>

#include "persistence/saver.h"

namespace spillway {

// What a clean stop writes while clients' writes are held, so that Redis could start in the same
// folder with all the data. It syncs the data file first, so a kill meanwhile loses nothing.
class FinalSave {
 public:
  FinalSave(Services& services, Persistence& persistence, Saver& saver, Logger& logger)
      : services_(services), persistence_(persistence), saver_(saver), logger_(logger) {}

  // Waits for the files, on a thread that holds no shard. `wants_rdb` is asked again meanwhile.
  absl::Status Run(const std::function<bool()>& wants_rdb);
  // Tells the data file how the stop went. No other thread uses the engine any more.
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
