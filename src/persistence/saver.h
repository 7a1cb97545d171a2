#pragma once

#include <atomic>
#include <cstdint>
#include <functional>

#include "base/sync/periodic_thread.h"
#include "persistence/snapshotter.h"
#include "session/server_call.h"

namespace spillway {

// Writes the RDB file, for commands and for the `save` rules, and knows how far it is behind.
// Unless a method says otherwise, it needs every shard.
class Saver {
 public:
  enum class Cause : uint8_t {
    kSave,
    kBackgroundSave,
    kRule,
    kFlush,
    kStop,
  };
  using Reply = std::function<Replied(ReplyWriter&, const absl::Status& outcome)>;

  Saver(Services& services, Persistence& persistence, Logger& logger)
      : services_(services),
        persistence_(persistence),
        logger_(logger),
        last_time_(services.engine.clock().Now()),
        snapshotter_(services, persistence, logger) {}

  Snapshotter& snapshotter() { return snapshotter_; }

  // Both for a thread that holds no shard. The rules apply from when the data has been opened.
  void StartRules();
  void Stop();

  // A job for the dumper, which must be submitted before the shards are unlocked.
  SnapshotJob Order(Cause cause);
  // Submits one, and blocks the client until `reply` has answered it.
  void SaveAndReply(ServerCall& call, Cause cause, Reply reply);
  // Gives up the saves that no client waits for.
  void CancelBackgroundSaves() { ++cancellations_; }

  bool enabled() const { return !persistence_.paths().redis.rdb.empty(); }
  bool has_rules() const { return enabled() && persistence_.settings().save.has_rules(); }
  bool in_progress() const { return unfinished_ != 0; }
  uint64_t unsaved_changes() const { return CountChanges() - changes_saved_; }
  // When the RDB file was last known to have all the data. For any thread.
  Millis last_time() const { return last_time_; }
  void Report(InfoFields& fields) const;

 private:
  // What is known at a dump's moment.
  struct Begun {
    Millis steady_time = 0;
    uint64_t changes = 0;
  };

  uint64_t CountChanges() const;
  void ApplyRules(Transaction& transaction);
  void Finish(Transaction& transaction, Cause cause, Begun begun, const absl::Status& outcome);

  Services& services_;
  Persistence& persistence_;
  Logger& logger_;
  int unfinished_ = 0;
  std::atomic<uint64_t> cancellations_ = 0;
  uint64_t saves_ = 0;
  uint64_t consecutive_failures_ = 0;
  Relaxed<Millis> last_time_;
  int64_t last_seconds_ = -1;
  Millis busy_since_ = 0;  // on the steady clock
  // Subtracted from the engine's count, modulo 2^64: the file may lack changes from before the
  // start.
  Relaxed<uint64_t> changes_saved_;
  Snapshotter snapshotter_;
  PeriodicThread rules_thread_;
};

}  // namespace spillway
