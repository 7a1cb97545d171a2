#pragma once

#include <cstdint>
#include <functional>
#include <mutex>
#include <span>
#include <utility>
#include <vector>

#include "command/call.h"
#include "command/limits.h"
#include "dispatch/backend_gate.h"
#include "dispatch/event_router.h"
#include "dispatch/request.h"
#include "dispatch/services.h"
#include "engine/prefetcher.h"
#include "engine/transaction.h"
#include "session/session.h"
#include "stats/command_stats.h"

namespace spillway {

// Runs requests for one thread. It alone takes locks: handlers run with their keys' shards held.
class Dispatcher final : private StallHandler {
 public:
  explicit Dispatcher(Services& services);

  Services& services() { return services_; }
  Transaction& transaction() { return transaction_; }

  void Connect(Session& session);
  // Takes the session out of everything that points to it.
  void Disconnect(Session& session);
  // Undoes whatever state the client has set, as RESET does. Its watched keys must be locked.
  void ResetSession(Session& session);
  // Ends the session's subscriptions, its MONITOR and its tracking.
  void StopListening(Session& session);

  // Given a batch with only `args` set, finds each request's command and shards, and starts the
  // cache misses of all their keys at once.
  void Prepare(const Session& session, std::span<Request> batch);
  // Runs a request of the batch prepared last, and appends its reply to `out`. Afterwards the
  // session may be blocked or closing, and the rest of the batch must then be left; or parked, and
  // then this request is left too.
  void Execute(Session& session, const Request& request, ByteBuffer& out) {
    if (session.replies != Replies::kOn) [[unlikely]]
      return ExecuteSilently(session, request, out);
    ExecuteWithReply(session, request, out);
  }
  // Ends a run of batches.
  void Rest(Session& session) {
    if (!session.pins.empty() && !session.parked) [[unlikely]]
      session.pins.Release(transaction_);
  }
  // Before replies are sent: makes the commits so far safe to hear of, and returns whether it
  // could.
  bool Flush(bool after_mail) { return gate_.Flush(after_mail); }
  // The same for one client's replies, ahead of the others'. Returns false rather than wait for a
  // disk, since the others would then need a wait of their own.
  bool FlushEarly() { return gate_.flushes_quickly() && gate_.Flush(/*after_mail=*/false); }
  // Runs a command as part of `outer`, under its locks.
  void ExecuteNested(Call& outer, const Command& command, Args args);
  // Channels have no shard, so work that must be atomic for them too holds the broker. Returns
  // whether it was not held already.
  bool HoldBroker();
  void ReleaseBroker() { broker_hold_ = {}; }

  // What the running transaction or script may take in order to finish.
  Headroom& headroom() { return headroom_; }

  // Execute, for a Replayer. It calls `applied` after the command and under its locks. It fails if
  // the request is refused; the errors of commands that did run are kept for TakeReplayErrors.
  absl::Status Replay(Session& session, Request& request, ByteBuffer& out,
                      absl::FunctionRef<void()> applied);
  using ReplayErrors = std::vector<std::pair<const Command*, absl::Status>>;
  ReplayErrors TakeReplayErrors() { return std::exchange(replay_errors_, {}); }

  // For a script, which holds every shard.

  // Whether no room could be made before the present request.
  bool out_of_memory() const { return out_of_memory_; }
  BackendGate& gate() { return gate_; }
  // When the present request began.
  int64_t started_micros() const { return timer_.micros(); }
  // Runs one of its commands in `session`, and returns the time afterwards. Lua would catch any
  // exception, and go on from a write that is half done.
  int64_t ExecuteScripted(Session& session, const Command& command, Args args,
                          ByteBuffer& out) noexcept;
  // Refuses one.
  void Reject(Session& session, const Command* command, const absl::Status& why, ByteBuffer& out);
  // For a script that fails with the error of one of its commands, which is in the statistics.
  static absl::Status CountedError(std::string_view message);

  // While a script is busy, this thread is stuck in it or in a wait for its shards. It then calls
  // `stand_in` now and then, from deep inside, to answer its other clients through this dispatcher.
  void set_stand_in(std::function<void()> stand_in) { stand_in_ = std::move(stand_in); }
  void CallStandIn();

  // Answers a blocked client, or wakes a parked one, whose timeout has passed.
  void TimeOut(Session& session);
  // One slice of the engine's background work. Returns whether more is waiting.
  bool Upkeep();

 private:
  class Loan;

  bool KeepWaiting(bool may_give_up) override;
  // Returns false if no script is busy after all.
  bool ExecuteWhileBusy(Session& session, const Request& request, ByteBuffer& out);
  void EvictBeforeRequest(Session& session, ByteBuffer& out);
  void Enqueue(Session& session, const Request& request, ByteBuffer& out);
  void Locate(Request& request);
  void ExecuteWithReply(Session& session, const Request& request, ByteBuffer& out);
  void ExecuteSilently(Session& session, const Request& request, ByteBuffer& out);
  // Locks the request's shards, unless it fails or the client is parked instead. Fails with Aborted
  // if a script that holds them has become busy.
  absl::Status Enter(Session& session, const Request& request);
  // The same for other source files, which do not have the inline function's body.
  absl::Status EnterOutOfLine(Session& session, const Request& request);
  // What may have changed before the locks were taken: the user's rights, a pause, the standing.
  absl::Status Reconsider(Session& session, const Request& request);
  absl::Status CheckReplicationState(const Session& session, const Request& request);
  // The same under the request's locks, where it also chooses what becomes of due keys.
  absl::Status ObeyReplicationState(const Session& session, const Request& request);
  // Returns whether CLIENT PAUSE holds the command back.
  bool ParkIfPaused(Session& session, const Request& request);
  bool MayWakeWaiters(const Session& session, const Request& request);
  void Run(Call& call, Timing timing);
  void Invoke(Call& call) {
    if (router_.invalidator().in_use()) [[unlikely]]
      return InvokeTracked(call);
    CallHandler(call);
  }
  void InvokeTracked(Call& call);
  void CallHandler(Call& call);
  // Gives the time of a call that has just ended to the statistics and the slow log.
  void Account(Call& call, Timing timing);

  void ServeWaitersIfAny();
  void ServeWaiters();
  void ServeKey(int db, Key key);

  Services& services_;
  Engine& engine_;
  EventRouter router_;
  Transaction transaction_;
  BackendGate gate_;
  std::vector<CallCounts>& counts_;
  std::span<const Request> batch_;
  Prefetcher prefetcher_;
  CommandTimer timer_;
  bool out_of_memory_ = false;
  Headroom headroom_{services_};
  ReplayErrors replay_errors_;
  std::unique_lock<std::recursive_mutex> broker_hold_;
  std::function<void()> stand_in_;
};

}  // namespace spillway
