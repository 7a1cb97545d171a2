#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <string_view>

#include "base/os/file_system.h"
#include "encoding/rdb_output.h"
#include "engine/snapshot.h"

namespace spillway {

class Engine;

// Writes an RDB file from keys that come in any order and from any thread. The file gets the oldest
// version that can hold them. A key whose type the target lacks is a failure. After a failure
// nothing more is written, and that failure is returned.
class RdbWriter final : public SnapshotSink {
 public:
  using ScratchMaker = std::function<absl::StatusOr<std::unique_ptr<File>>()>;

  // Keys that are added while a large value is being written wait in a file from `make_scratch`.
  explicit RdbWriter(File& file, ScratchMaker make_scratch = nullptr, RdbStyle style = {});

  // These four methods must be called before any key is added.
  void AddField(std::string_view name, std::string_view value);
  void AddLibrary(std::string_view code);
  // Takes an entry of Engine::metadata, and writes it if RDB files have a place for it.
  void AddMetadata(std::string_view name, std::string_view value);
  // Gives each key its idle time at `now`, or its frequency, if the eviction policy goes by that.
  void KeepUsage(Millis now, const EngineSettings& settings);

  void Add(const SavedKey& key) override;
  bool congested() const override { return congested_; }
  absl::Status Drain() override;
  absl::Status Stream(const SavedKey& key, absl::FunctionRef<void()> relieved) override;

  // Writes the end of the file and its checksum. It does not sync the file.
  absl::Status Finish();
  int version() const { return version_; }
  // Names the oldest servers that can load the file, for messages.
  std::string_view readers() const;
  uint64_t keys() const { return keys_; }

 private:
  // Returns the RDB version that the key needs.
  int WriteKey(RdbOutput& out, const SavedKey& key) const;

  // The caller of these methods holds `file_mutex_`.
  std::string_view TakeWaiting();
  void Write(std::string_view bytes);
  void SetAside(std::string_view bytes);
  void WriteWhatWasSetAside();
  void RaiseVersion();

  // The caller holds `mutex_`.
  void CountKey(int needed_version);

  const RdbStyle style_;
  const EngineSettings* usage_settings_ = nullptr;
  Millis usage_time_ = 0;

  std::mutex file_mutex_;  // locked before `mutex_`
  File& file_;
  uint64_t size_ = 0;
  uint64_t crc_ = 0;
  absl::Status failure_;
  ByteBuffer taken_;
  ScratchMaker make_scratch_;
  std::unique_ptr<File> scratch_;
  uint64_t scratch_size_ = 0;

  std::mutex mutex_;
  ByteBuffer waiting_;  // whole records, the first key's with its database
  int waiting_db_ = -1;
  absl::Status refusal_;  // of a key that Add got; it becomes `failure_`
  int version_ = kPlainRdbVersion;
  bool has_redis_types_ = false;  // that Valkey lacks
  uint64_t keys_ = 0;
  std::atomic<bool> congested_ = false;
  std::atomic<bool> worth_writing_ = false;
};

// The target server when no peer is known: the data's origin, or else the default. The caller must
// hold a shard's lock.
TargetServer UsualTarget(Engine& engine);

}  // namespace spillway
