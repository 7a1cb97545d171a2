#pragma once

#include <cstdint>
#include <functional>

#include "commands/call.h"
#include "persistence/dumper.h"

namespace spillway {

// SAVE and BGSAVE: a dump under its name, and a checkpoint of the data file. It needs every shard.
class Saver {
 public:
  using Done = std::function<void(const absl::Status& outcome)>;

  Saver(Services& services, Persistence& persistence, Logger& logger)
      : services_(services),
        persistence_(persistence),
        logger_(logger),
        last_time_(services.engine.clock().Now()),
        dumper_(services, persistence, logger) {}

  Dumper& dumper() { return dumper_; }

  // `done` is called later, with every shard locked, unless this fails.
  absl::Status Start(Call& call, Done done);
  // The same, and blocks the client meanwhile. `reply` answers it.
  absl::Status StartAndWait(Call& call, Done done,
                            std::function<Replied(ReplyWriter&, const absl::Status&)> reply);

  bool in_progress() const { return unfinished_ != 0; }
  // Of the last success, or else of the start.
  Millis last_time() const { return last_time_; }
  void Report(Call& call, InfoFields& fields) const;

 private:
  void Finish(Transaction& transaction, absl::Status outcome, const Done& done);

  Services& services_;
  Persistence& persistence_;
  Logger& logger_;
  int unfinished_ = 0;
  uint64_t saves_ = 0;
  bool last_ok_ = true;
  Relaxed<Millis> last_time_;
  int64_t started_micros_ = 0;
  int64_t last_seconds_ = -1;
  // The count of changes at the moment of the dump that is being written, and of the last.
  uint64_t changes_saving_ = 0;
  uint64_t changes_saved_ = 0;
  Dumper dumper_;
};

}  // namespace spillway
