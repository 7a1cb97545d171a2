#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <mutex>

#include "backends/file/live_file.h"
#include "backends/file/upkeep/compaction.h"
#include "base/sync/periodic_thread.h"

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
  // `on_progress` is called whenever size_limit() has risen or seeking_room() has ended.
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

  // Called often while the disk is short of space. Unless it has done so lately, it finds out
  // whether a compaction would make room, and runs one if so.
  void SeekRoom();
  // Whether that is under way, so that a write which does not fit should wait for the outcome.
  bool seeking_room() const { return seeking_room_; }
  // Dead space in small collections is not known, so any removal may make a compaction worthwhile.
  void NoteRemoval() {
    if (!removed_) removed_ = true;
  }

  // Writers wait while the file is larger than this, so that compaction keeps up with them.
  uint64_t size_limit() const { return size_limit_; }
  bool requested() const { return requested_; }
  const CompactionFigures& figures() const { return figures_; }

 private:
  bool Step();
  // Returns whether it has made the file much smaller.
  bool CompactForRoom();
  bool CompactIfDue();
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
  int64_t not_before_ = 0;       // after a failure, in steady microseconds
  uint64_t failed_to_copy_ = 0;  // how much live data there was at that failure
  CompactionFigures figures_;

  std::atomic<bool> seeking_room_ = false;
  std::atomic<bool> removed_ = false;  // since the last compaction began
  // The next search for room begins at the first position in the queue, or at that time if there is
  // anything new since the second.
  std::atomic<uint64_t> next_search_position_ = 0;
  std::atomic<int64_t> next_search_time_ = 0;
  std::atomic<uint64_t> searched_position_ = 0;

  PeriodicThread thread_;
};

}  // namespace spillway
