#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <mutex>

#include "backends/file/compaction.h"
#include "backends/file/live_file.h"
#include "base/periodic_thread.h"

namespace spillway {

// What INFO and the metrics show.
struct CompactionFigures {
  Relaxed<bool> running;
  Relaxed<int64_t> started_at;  // in steady microseconds
  Relaxed<uint64_t> completed;
  Relaxed<int64_t> last_micros = -1;
  Relaxed<uint64_t> consecutive_failures;
};

// Decides when the live file is compacted, and does it on a thread of its own. Thread-safe.
class Compactor {
 public:
  // `on_progress` is called whenever size_limit() has risen.
  Compactor(LiveFile& live, FileSystem& files, const FileSettings& settings, Logger& logger,
            std::function<TailSize()> longest_tail, std::function<void()> on_progress);

  void Start();
  // Gives up a compaction that is running.
  void Stop();

  // After a checkpoint, which is when the dead space becomes known.
  void Reconsider(bool after_flush);
  // Returns false if one is running or about to.
  bool Request();
  // Compacts on this thread, into a file that is `scratch` or not.
  absl::Status CompactNow(bool scratch);

  // Writers wait while the file is larger than this, so that compaction keeps up with them.
  uint64_t size_limit() const { return size_limit_; }
  bool requested() const { return requested_; }
  const CompactionFigures& figures() const { return figures_; }

 private:
  bool Step();
  bool IsDue(const Checkpoint& checkpoint, bool after_flush) const;
  absl::Status CompactAndCount(bool scratch);
  absl::Status Compact(bool scratch);

  LiveFile& live_;
  FileSystem& files_;
  const FileSettings& settings_;
  Logger& logger_;
  std::function<TailSize()> longest_tail_;
  std::function<void()> on_progress_;

  std::atomic<bool> requested_ = false;
  std::atomic<bool> flushed_ = false;
  std::atomic<bool> stopping_ = false;
  std::atomic<uint64_t> size_limit_ = UINT64_MAX;
  std::mutex compacting_;
  int64_t not_before_ = 0;  // after a failure, in steady microseconds
  CompactionFigures figures_;
  PeriodicThread thread_;
};

}  // namespace spillway
