#pragma once

#include <mutex>
#include <optional>

#include "base/event.h"
#include "commands/call.h"
#include "persistence/saver.h"
#include "replication/replication.h"

namespace spillway {

// The time between a request to stop and the stop, in which writes are held and replicas catch up.
// Thread-safe.
class Shutdown {
 public:
  // Adds SHUTDOWN.
  Shutdown(Services& services, Saver& saver, Replication& replication, Logger& logger);

  // `by` names the signal or the command for the log. With `now` it waits for no replica.
  void Request(std::string_view by, bool now);
  bool requested();
  // Readable after a request, until the next Due.
  int fd() const { return event_.fd(); }
  // Once it is true, the shutdown cannot be called off.
  bool Due();

 private:
  absl::Status Handle(Call& call);
  absl::Status Abort();

  Services& services_;
  Saver& saver_;
  Replication& replication_;
  Logger& logger_;
  Event event_;
  std::mutex mutex_;
  std::optional<int64_t> deadline_micros_;
  bool due_ = false;
};

}  // namespace spillway
