// MULTI and WATCH. The dispatcher queues commands, and takes all their locks for EXEC.

#include <utility>

#include "commands/acl/authorization.h"
#include "commands/dispatcher.h"
#include "commands/families/families.h"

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
  for (const CommandQueue::Item& item : queue.items) {
    const absl::Status right =
        Authorize(call.services(), session, *item.command, item.args.args(), AclContext::kExec);
    if (right.ok()) [[likely]] {
      call.dispatcher().ExecuteNested(call, *item.command, item.args.args());
    } else {
      call.services().stats.CountError(Message(right));
      call.reply().Error(Message(right));
    }
  }
  call.dispatcher().ReleaseBroker();
  return absl::OkStatus();
}

}  // namespace

void AddTransactionCommands(CommandTable& table) {
  constexpr CommandFlags kControls = kNoScript | kAnyTime | kFast | kAllowBusy;
  // clang-format off
  table.Add(Group::kTransactions, {
    {"multi", Multi, Arity(1), kControls | kNeverQueued, NoKeys(), "",
     "Starts queueing commands for EXEC."},
    {"exec", Exec, Arity(1),
     kNoScript | kAnyTime | kSkipSlowLog | kNeverQueued | kLocksWatched | kRunsQueue, NoKeys(), "",
     "Runs the queued commands as one, unless a watched key has changed."},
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
