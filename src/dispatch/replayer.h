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

  // Stops at the first command that fails. `applied` gets the index of each that has taken effect,
  // which for a transaction is its EXEC, while that command's shards are still locked.
  absl::Status Run(std::span<Request> batch, absl::FunctionRef<void(size_t index)> applied);
  absl::Status Run(Args words);

  // From any thread, as is CLIENT KILL. If every shard is locked, no further command runs.
  void Cancel() { session_.mailbox.Kill(); }
  // Readable when it may have been cancelled.
  int alarm() const { return alarm_.fd(); }
  // Waits for that, at most `timeout`. Fails with Cancelled once it has been.
  absl::Status Pause(Millis timeout);

 private:
  void Wake() override;
  bool Gone() const override { return false; }

  Dispatcher& dispatcher_;
  Event alarm_;
  Session session_;
  ByteBuffer replies_;
  Tolerance tolerance_;
};

}  // namespace spillway
