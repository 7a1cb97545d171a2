// MULTI and WATCH. The dispatcher queues commands, and takes all their locks for EXEC.

#include <utility>

#include "acl/authorization.h"
#include "commands/all_commands.h"
#include "dispatch/dispatcher.h"
#include "dispatch/growth_budget.h"

namespace spillway {
namespace {

absl::Status Multi(Call& call) {
  CommandQueue& queue = call.session().queue;
  if (queue.open) return Error("ERR MULTI calls can not be nested");
  queue.open = true;
  return call.reply().Ok();
}

absl::Status Unwatch(Call& call) {
  call.services().watches.RemoveAll(call.session());
  return call.reply().Ok();
}

absl::Status DiscardCommand(Call& call) {
  if (!call.session().queue.open) return Error("ERR DISCARD without MULTI");
  call.session().queue.Clear();
  return Unwatch(call);
}

absl::Status Watch(Call& call) {
  if (call.session().queue.open) return Error("ERR WATCH inside MULTI is not allowed");
  for (size_t i = 1; i < call.size(); ++i) {
    call.Exists(call.key(i));  // a key that is already due goes now, and not as a later change
    call.services().watches.Add(call.session(), call.index(), call.key(i));
  }
  return call.reply().Ok();
}

bool WatchedKeysChanged(Call& call) {
  const WatchedKeys& watched = call.session().watched;
  for (const WatchedKeys::Item& item : watched.items) {
    Database(call.transaction(), item.db).Exists(Key(item.name));  // expires it, if it is due
  }
  return watched.changed;
}

// EXEC's reply is `full` once it can never be sent, or the machine has no memory for more. Reads
// are then refused. Other commands still take effect, but a long reply of theirs is left out.
absl::Status RunQueued(Call& call, const CommandQueue::Item& item, GrowthBudget& budget,
                       bool full) {
  constexpr size_t kLongestKeptReply = 1024;
  constexpr std::string_view kFull = "the transaction's reply is too large";
  const Command& command = *item.command;
  RETURN_IF_ERROR(
      Authorize(call.services(), call.session(), command, item.args.args(), AclContext::kExec));
  if (full && command.has(kReadOnly)) return Error("ERR not run, since {}", kFull);
  if (command.has(kWrite | kRunsScript)) RETURN_IF_ERROR(budget.AdmitWrite(command));
  const size_t start = call.reply().position();
  call.dispatcher().ExecuteNested(call, command, item.args.args());
  if (!full || call.reply().position() - start <= kLongestKeptReply ||
      command.has(kWhileSubscribed))
    return absl::OkStatus();
  call.reply().RewindTo(start);
  return Error("ERR the command has run, but {}", kFull);
}

absl::Status Exec(Call& call) {
  Session& session = call.session();
  if (!session.queue.open) return Error("ERR EXEC without MULTI");
  const bool changed = WatchedKeysChanged(call);
  call.services().watches.RemoveAll(session);
  const CommandQueue queue = std::exchange(session.queue, {});
  if (queue.spoiled) return Error("EXECABORT Transaction discarded because of previous errors.");
  if (changed) return call.reply().NullArray();
  // Channels have no shard. Holding the broker makes what the queue does to them atomic too.
  if ((queue.flags & kPubSub) != 0 || session.subscriptions.any()) {
    call.dispatcher().HoldBroker();
    call.FlushMail();
  }
  call.reply().Array(queue.items.size());
  constexpr size_t kSmallReply = size_t{64} << 10;
  const size_t start = call.reply().position();
  GrowthBudget budget(call, queue.bytes);
  call.dispatcher().headroom().Open();
  for (const CommandQueue::Item& item : queue.items) {
    const size_t bytes = call.reply().position() - start;
    const bool full = bytes > kSmallReply && budget.IsTooMuchReply(bytes);
    if (const absl::Status refusal = RunQueued(call, item, budget, full); !refusal.ok())
        [[unlikely]] {
      call.services().stats.CountError(Message(refusal));
      call.reply().Error(Message(refusal));
    }
  }
  call.dispatcher().ReleaseBroker();
  return absl::OkStatus();
}

}  // namespace

void AddTransactionCommands(CommandTable& table) {
  constexpr CommandFlags kFlags = kNoScript | kAnyTime | kConcernsConnection;
  constexpr CommandFlags kControls = kFlags | kFast | kAllowBusy;
  // clang-format off
  table.Add(Group::kTransactions, {
    {"multi", Multi, Arity(1), kControls | kNeverQueued, NoKeys(), "",
     "Starts queueing commands for EXEC."},
    {"exec", Exec, Arity(1), kFlags | kSkipSlowLog | kNeverQueued | kLocksWatched | kRunsQueue,
     NoKeys(), "", "Runs the queued commands as one, unless a watched key has changed."},
    {"discard", DiscardCommand, Arity(1), kControls | kNeverQueued | kLocksWatched, NoKeys(), "",
     "Drops the queued commands."},
    {"watch", Watch, Arity(-2), kControls | kNeverQueued | kIgnoresValues, KeyRange(1, -1, kKeyRO),
     "key [key ...]", "Makes the next EXEC fail if any of these keys changes first."},
    {"unwatch", Unwatch, Arity(1), kControls | kLocksWatched, NoKeys(), "",
     "Forgets all watched keys."},
  });
  // clang-format on
}

}  // namespace spillway
