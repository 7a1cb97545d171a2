#pragma once

#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "backends/file/format/damage_tracker.h"
#include "backends/file/live_file.h"
#include "base/os/logger.h"
#include "base/sync/task_pool.h"
#include "engine/engine.h"

namespace spillway {

// Logs the damage that is met in the live file, and brings the file and the engine back in step. A
// value that the engine still has is written to the file again. Any other key becomes a damaged key
// in the engine too. The work is on a thread of its own, since it needs the key's shard.
class Healer final : public DamageListener {
 public:
  Healer(Engine& engine, LiveFile& live, Logger& logger)
      : engine_(engine), live_(live), logger_(logger) {}

  // Once the engine serves this file. Every shard is locked, or no client has come yet.
  void Watch(DataFile& file);
  // Finishes the work in hand, and takes no more. The caller holds no shard.
  void Stop();

  void OnDamagedRecord(uint64_t offset, const Record& record) override;
  void OnValueLeftOut(const Record& record) override;
  void OnIndexRebuilt() override;

 private:
  void Submit(std::function<void()> task);
  bool IsReadable(uint32_t keyspace, const std::string& name);
  // Returns the key's database if it has written the value.
  std::optional<int> RewriteKey(uint32_t keyspace, const std::string& name);
  void RewriteMetadata(std::string_view name);

  Engine& engine_;
  LiveFile& live_;
  Logger& logger_;
  std::mutex mutex_;
  bool stopped_ = false;
  TaskPool thread_{1};
};

}  // namespace spillway
