#pragma once

#include <atomic>
#include <memory>
#include <thread>

#include "backends/file/data_file.h"
#include "base/os/logger.h"
#include "engine/transaction.h"

namespace spillway {

// Loads every key that warm-up has not reached, on this thread. Every shard is locked.
absl::Status FinishWarmUp(Transaction& transaction, DataFile& file);

// Loads a file's keys into the engine on a thread of its own, while requests are served.
class Warmer {
 public:
  // Tells the engine how many keys are unloaded, and starts the thread. No other thread uses the
  // engine yet.
  Warmer(Engine& engine, std::shared_ptr<DataFile> file, const Catalog& catalog, Logger& logger);
  Warmer(const Warmer&) = delete;
  Warmer& operator=(const Warmer&) = delete;
  // Stops loading without finishing. The caller holds no shard.
  ~Warmer();

 private:
  void Run(std::shared_ptr<DataFile> file);

  Engine& engine_;
  Logger& logger_;
  std::atomic<bool> stopping_ = false;
  std::thread thread_;
};

}  // namespace spillway
