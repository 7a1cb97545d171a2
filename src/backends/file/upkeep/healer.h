#pragma once

#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "backends/file/format/damaged_record.h"
#include "backends/file/live_file.h"
#include "base/os/logger.h"
#include "base/sync/task_pool.h"
#include "engine/engine.h"

namespace spillway {

// Logs damage found in the live file, and repairs what it can. A value that the engine still has is
// written to the file again, and any other key is marked as damaged in the engine. Repairs run on
// their own thread, since they lock the key's shard.
class Healer final : public DamageListener {
 public:
  Healer(Engine& engine, LiveFile& live, Logger& logger)
      : engine_(engine), live_(live), logger_(logger) {}

  // Starts to listen for damage in a file that the engine now serves. Every shard is locked, or no
  // client has connected yet.
  void Watch(DataFile& file);
  // Finishes the queued repairs, and accepts no more. The caller holds no shard.
  void Stop();

  void OnDamagedRecord(uint64_t offset, const Record& record) override;
  void OnValueLeftOut(const Record& record) override;
  void OnIndexRebuilt() override;

 private:
  // Returns false, and drops the task, after Stop.
  bool Submit(std::function<void()> task);
  // Rewrites the key if the file cannot give its value. Returns whether it did.
  bool HealKey(uint32_t keyspace, const std::string& name);
  // Heals the key that renames have given the value of the damaged record at `offset`.
  void HealIfRenamed(uint64_t offset);
  bool IsReadable(uint32_t keyspace, const std::string& name);
  // Writes the key's value to the file again. Returns its database, or nullopt if there was no
  // value to write.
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
