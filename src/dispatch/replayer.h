#pragma once

#include <functional>
#include <span>
#include <utility>

#include <absl/functional/function_ref.h>

#include "base/os/file_descriptor.h"
#include "dispatch/dispatcher.h"

namespace spillway {

// Runs commands that have run elsewhere before: a primary's, or those of an append-only file. It is
// a client with every right, whose keys never expire by the clock, and whose thread waits where
// another client would be parked.
class Replayer final : private ClientLink {
 public:
  Replayer(Dispatcher& dispatcher, Origin origin);
  Replayer(const Replayer&) = delete;
  Replayer& operator=(const Replayer&) = delete;
  ~Replayer() override { dispatcher_.Disconnect(session_); }

  Session& session() { return session_; }
  Dispatcher& dispatcher() { return dispatcher_; }

  // Says whether to go on after a command has run and failed. Without one, only scripts may fail:
  // one that wrote and then failed did the same when it first ran.
  using Tolerance = std::function<bool(const Command& command, const absl::Status& error)>;
  void set_tolerance(Tolerance tolerance) { tolerance_ = std::move(tolerance); }

  struct Outcome {
    absl::Status status;
    // Whether the failed command has not run, and may succeed when it comes again: the replayer was
    // cancelled, or the disk is full. After any other failure the data may differ from the
    // source's.
    bool resumable = false;
  };

  // Runs a batch, and stops at the first command that fails. `applied` gets the index of each that
  // has succeeded, which for a transaction is its EXEC, while that command's shards are still
  // locked.
  Outcome Run(std::span<Request> batch, absl::FunctionRef<void(size_t index)> applied);
  absl::Status Run(Args words);

  // Stops the replay, from any thread. If the caller holds every shard, no further command runs.
  void Cancel() { session_.mailbox.Kill(); }
  // A descriptor that becomes readable when the replay may have been cancelled.
  int alarm() const { return alarm_.fd(); }
  // Waits for the alarm, at most `timeout`. Fails with Cancelled once Cancel has been called.
  absl::Status Pause(Millis timeout);

 private:
  Outcome RunOne(Request& request, absl::FunctionRef<void()> applied);
  // Waits until a request that was parked, or met a busy script, is worth trying again.
  absl::Status AwaitRetry();
  void Wake() override;
  bool Gone() const override { return false; }

  Dispatcher& dispatcher_;
  Event alarm_;
  Session session_;
  ByteBuffer replies_;
  Tolerance tolerance_;
};

}  // namespace spillway
