// The methods of Dispatcher for a server that replicates, or that loads another's data.

#include "dispatch/admission.h"
#include "dispatch/dispatcher.h"
#include "engine/memory/eviction.h"

namespace spillway {

absl::Status Dispatcher::Replay(Session& session, Request& request, ByteBuffer& out,
                                absl::FunctionRef<void()> applied) {
  session.last_command = request.command;
  session.last_active = timer_.now();
  if (session.backend_wait.begun()) RETURN_IF_ERROR(session.backend_wait.End());
  if (engine_.memory().over_ceiling()) MakeRoom(transaction_);
  RETURN_IF_ERROR(
      Admit(services_, session, request.command, request.args, /*out_of_memory=*/false));
  if (session.queue.open && !request.command->has(kNeverQueued)) {
    Enqueue(session, request, out);
    return absl::OkStatus();
  }
  // Even a PING moves the replication offset, which stands still while every shard is locked.
  if (request.shards.empty()) request.shards = ShardSet::Of(0);
  absl::Status refusal = EnterOutOfLine(session, request);
  if (absl::IsAborted(refusal)) {  // a script is busy
    session.Park(1);
    return absl::OkStatus();
  }
  if (!refusal.ok() || session.parked) return refusal;
  if (session.mailbox.killed()) {
    transaction_.End();
    return absl::CancelledError("it was told to stop");
  }
  out_of_memory_ = false;
  Call call(*this, session, *request.command, request.args, out, Call::Mode::kDirect);
  Run(call, request.timing);
  applied();
  if (router_.has_ready_keys() && transaction_.held() == engine_.all_shards()) ServeWaiters();
  transaction_.End();
  ServeWaitersIfAny();
  return absl::OkStatus();
}

absl::Status Dispatcher::CheckReplicationState(const Session& session, const Request& request) {
  const ReplicationState& replication_state = services_.replication_state;
  const auto check = [&](const Command& command, Args args) {
    const CommandFlags flags = services_.FlagsOf(command, args);
    if (session.follows_redirects)
      RETURN_IF_ERROR(replication_state.Redirect(flags, session.reads_replica));
    return replication_state.Check(flags);
  };
  if (!request.command->has(kRunsQueue)) return check(*request.command, request.args);
  for (const CommandQueue::Item& item : session.queue.items)
    RETURN_IF_ERROR(check(*item.command, item.args.args()));
  return absl::OkStatus();
}

absl::Status Dispatcher::ObeyReplicationState(const Session& session, const Request& request) {
  if (session.role == ClientRole::kPrimary) {
    transaction_.set_expired_keys(ExpiredKeys::kLive);
    return absl::OkStatus();
  }
  RETURN_IF_ERROR(CheckReplicationState(session, request));
  const CommandFlags flags =
      request.command->has(kRunsQueue) ? session.queue.flags : request.command->flags;
  if (!services_.replication_state.replica_read_only && (flags & (kWrite | kRunsScript)) != 0)
    transaction_.set_expired_keys(ExpiredKeys::kDeleted);
  return absl::OkStatus();
}

}  // namespace spillway
