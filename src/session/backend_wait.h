#pragma once

#include <memory>
#include <mutex>

#include "engine/tiers/waiter.h"
#include "session/mailbox.h"

namespace spillway {

// A parked client's wait for the backends. It belongs to the client's thread; the waiters that it
// hands out may outlive the client.
class BackendWait {
 public:
  struct Waiters {
    WaiterRef for_request;    // its failure is the parked request's
    WaiterRef for_followers;  // the requests behind it will meet their own
  };

  BackendWait() = default;
  BackendWait(const BackendWait&) = delete;
  BackendWait& operator=(const BackendWait&) = delete;
  ~BackendWait() { End().IgnoreError(); }

  // `link` is woken once both waiters have been let go of.
  Waiters Begin(ClientLink& link);
  bool begun() const { return line_ != nullptr; }
  bool pending() const;
  // Returns the request's failure, if it had one.
  absl::Status End();

 private:
  struct Line {
    std::mutex mutex;
    ClientLink* link;  // null once no one listens
    bool over = false;
    absl::Status failure;
  };
  class Alarm;
  class Witness;

  std::shared_ptr<Line> line_;
};

}  // namespace spillway
