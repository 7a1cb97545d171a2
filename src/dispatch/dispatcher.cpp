#include "dispatch/dispatcher.h"

#include <algorithm>
#include <ranges>

#include "acl/database_rules.h"
#include "command/limits.h"
#include "dispatch/admission.h"
#include "engine/memory/eviction.h"
#include "engine/upkeep.h"

namespace spillway {
namespace {

constexpr size_t kMostBriefWords = 5;

constexpr LatencyEvent kSlowCommandEvent = {
    "command", "SLOWLOG GET names the commands. Read and change large values a part at a time."};
constexpr LatencyEvent kFastCommandEvent = {
    "fast-command", "Unless the values are huge, the process is short of CPU time or is swapping."};

bool IsBrief(const Request& request) {
  if (request.command == nullptr || !request.command->has(kFast | kBrief)) return false;
  return request.args.size() <= kMostBriefWords && TotalBytes(request.args) <= kMostBriefBytes;
}

void ChooseTiming(std::span<Request> batch) {
  bool next_is_brief = false;
  for (Request& request : std::views::reverse(batch)) {
    const bool brief = IsBrief(request);
    if (brief) request.timing = next_is_brief ? Timing::kInRow : Timing::kEndsRow;
    next_is_brief = brief;
  }
}

bool ChangesNothing(const Command& command) {
  if (command.has(kRunsScript | kMayReplicate)) return false;
  return command.has(kReadOnly) || command.has_or_inherits(kChangesNothing);
}

ShardSet ShardsToLock(const Session& session, const Request& request) {
  ShardSet shards = request.shards;
  if (request.command->has(kLocksWatched)) shards |= session.watched.shards;
  if (request.command->has(kRunsQueue)) shards |= session.queue.shards;
  return shards;
}

}  // namespace

Dispatcher::Dispatcher(Services& services)
    : services_(services),
      engine_(services.engine),
      router_(services),
      transaction_(services.engine, &router_, this),
      gate_(transaction_),
      counts_(services.stats.AddThread(services.commands.all().size())),
      prefetcher_(engine_),
      timer_(services.engine.clock(), services.stats) {}

void Dispatcher::Connect(Session& session) {
  services_.users.LogInAsDefault(session);
  services_.clients.Add(session);
}

void Dispatcher::Disconnect(Session& session) {
  services_.clients.Remove(session);
  session.feed.reset();
  session.backend_wait.End().IgnoreError();
  session.pins.Release(transaction_);
  // The last wait's shards are taken even if it is over, so that the thread which answered it has
  // left the mailbox.
  ShardSet shards = session.watched.shards;
  shards |= session.wait_shards;
  const TransactionScope scope(transaction_, shards);
  if (session.wait != nullptr) services_.waits.Remove(session);
  ResetSession(session);
}

void Dispatcher::ResetSession(Session& session) {
  StopListening(session);
  services_.watches.RemoveAll(session);
  session.queue.Clear();
  session.db = 0;
  if (session.protocol != Protocol::kResp2) {
    const auto hold = services_.broker.Hold();  // other clients may redirect invalidations here
    session.protocol = Protocol::kResp2;
  }
  session.no_touch = false;
  session.no_evict = false;
  session.reads_replica = false;
  if (session.replies == Replies::kOff) session.replies = Replies::kOn;
  services_.users.LogInAsDefault(session);
  ClientLabels labels = session.labels();
  labels.name.clear();
  session.set_labels(std::move(labels));
}

void Dispatcher::StopListening(Session& session) {
  services_.broker.UnsubscribeFromAll(session);
  services_.monitors.Remove(session);
  services_.tracking.trackers.Stop(session);
}

[[gnu::always_inline]] inline void Dispatcher::Locate(Request& request) {
  const auto add_key = [&](size_t index) __attribute__((always_inline)) {
    const uint64_t hash = KeyedHash(request.args[index]);
    request.shards |= ShardSet::Of(engine_.ShardOf(hash));
    prefetcher_.AddKey(hash);
    return hash;
  };
  const Command& command = *request.command;
  if (command.only_key != 0) {
    request.hash = add_key(command.only_key);
    if (command.has(kNamesPart)) prefetcher_.AddPart(request.hash, request.args[2]);
  } else {
    command.keys.ForEach(request.args, [&](size_t index, KeyFlags flags) {
      if ((flags & kKeyNotKey) == 0) add_key(index);
    });
  }
  if (command.has(kExclusive) ||
      (command.keys.exclusive_when != nullptr && command.keys.exclusive_when(request.args))) {
    request.shards = engine_.all_shards();
  }
}

void Dispatcher::Prepare(const Session& session, std::span<Request> batch) {
  batch_ = batch;
  for (Request& request : batch) {
    request.command = services_.commands.Resolve(request.args);
    if (request.command == nullptr && session.role == ClientRole::kPrimary) [[unlikely]]
      request.command = services_.commands.ResolveDespiteRenames(request.args);
    if (request.command != nullptr && request.command->arity.Accepts(request.args.size())) {
      Locate(request);
    }
  }
  prefetcher_.Run(session.db);
  ChooseTiming(batch);
  timer_.Restart();
}

void Dispatcher::ExecuteWithReply(Session& session, const Request& request, ByteBuffer& out) {
  session.last_command = request.command;
  session.last_active = timer_.now();
  if (session.backend_wait.begun()) [[unlikely]] {
    const absl::Status failure = session.backend_wait.End();
    if (!failure.ok()) return Reject(session, request.command, failure, out);
  }
  if (services_.busy.on() && ExecuteWhileBusy(session, request, out)) [[unlikely]]
    return;

  out_of_memory_ = false;
  if (engine_.memory().over_ceiling()) [[unlikely]]
    EvictBeforeRequest(session, out);
  if (out_of_memory_ || !IsPlainlyAdmitted(session, request.command, request.args)) [[unlikely]] {
    const absl::Status refusal =
        Admit(services_, session, request.command, request.args, out_of_memory_);
    if (!refusal.ok()) return Reject(session, request.command, refusal, out);
  }
  const Command& command = *request.command;
  if (session.queue.open && !command.has(kNeverQueued)) [[unlikely]] {
    if (const absl::Status refusal = CheckReplicationState(session, request); !refusal.ok())
      return Reject(session, &command, refusal, out);
    if (services_.pause.maybe_on() && ParkIfPaused(session, request)) return;
    Enqueue(session, request, out);
    return;
  }

  if (const absl::Status refusal = Enter(session, request); !refusal.ok()) [[unlikely]] {
    if (absl::IsAborted(refusal)) return ExecuteWithReply(session, request, out);
    Reject(session, &command, refusal, out);
    return;
  }
  if (session.parked) [[unlikely]]
    return;
  Call call(*this, session, command, request.args, out, Call::Mode::kDirect);
  call.hashed_index_ = command.only_key;
  call.hash_ = request.hash;
  Run(call, request.timing);
  if (router_.has_ready_keys() && transaction_.held() == engine_.all_shards()) [[unlikely]] {
    ServeWaiters();
  }
  transaction_.End();
  ServeWaitersIfAny();
}

void Dispatcher::EvictBeforeRequest(Session& session, ByteBuffer& out) {
  const LatencyScope timed(&services_.latency, kEvictionEvent);
  out_of_memory_ = !services_.pause.on() && !MakeRoom(transaction_);
  ServeWaitersIfAny();
  // The keys were evicted before this request, so their invalidations precede its reply.
  if (session.tracking.on() && session.replies == Replies::kOn) session.CollectMail(out);
  timer_.Restart();
}

void Dispatcher::Enqueue(Session& session, const Request& request, ByteBuffer& out) {
  CommandQueue& queue = session.queue;
  try {
    queue.items.push_back({request.command, OwnedArgs(request.args)});
  } catch (const std::bad_alloc&) {
    if (session.role == ClientRole::kPrimary) throw;
    Reject(session, request.command, NoMemoryError(), out);
    return;
  }
  ++queue.size;
  queue.bytes += sizeof(CommandQueue::Item) + queue.items.back().args.bytes();
  queue.flags |= services_.FlagsOf(*request.command, request.args);
  queue.shards |= request.shards;
  if (request.command->has(kSelects)) {
    if (const std::optional<int> db = DatabaseIn(request.args[1], engine_.databases()))
      queue.db = db;
  }
  ReplyWriter(out, session.protocol).Simple("QUEUED");
}

[[gnu::always_inline]] inline absl::Status Dispatcher::Enter(Session& session,
                                                             const Request& request) {
  if (gate_.engaged()) {
    RETURN_IF_ERROR(gate_.Admit(session, request));
    if (session.parked) return absl::OkStatus();
  }
  if (!transaction_.TryBegin(ShardsToLock(session, request), timer_.now())) [[unlikely]]
    return absl::AbortedError("");
  if (services_.waits.AnyIn(transaction_.held()) && MayWakeWaiters(session, request)) [[unlikely]] {
    // Blocked clients are served before anyone else can see the change, and their commands may
    // reach any key.
    transaction_.End();
    if (!transaction_.TryBegin(engine_.all_shards(), transaction_.now()))
      return absl::AbortedError("");
  }
  // A wait for a lock belongs to no command, and those that follow must not go back before it.
  if (transaction_.now() != timer_.now()) [[unlikely]]
    timer_.Restart();
  if (session.login.outdated() || services_.pause.maybe_on() ||
      services_.replication_state.restricted()) [[unlikely]] {
    if (absl::Status refusal = Reconsider(session, request); !refusal.ok() || session.parked) {
      transaction_.End();
      return refusal;
    }
  }
  if (!gate_.engaged()) return absl::OkStatus();
  absl::Status refusal = gate_.Check(session, request);
  if (!refusal.ok()) transaction_.End();
  if (session.parked) gate_.Fetch(session, batch_.subspan(&request - batch_.data() + 1));
  return refusal;
}

absl::Status Dispatcher::EnterOutOfLine(Session& session, const Request& request) {
  return Enter(session, request);
}

absl::Status Dispatcher::Reconsider(Session& session, const Request& request) {
  // Or the command could see what was written after its user had lost the right to.
  if (session.login.outdated())
    RETURN_IF_ERROR(AdmitUser(services_, session, *request.command, request.args));
  if (services_.pause.maybe_on()) {
    if (ParkIfPaused(session, request)) return absl::OkStatus();
    // WATCH and EXEC learn of an expiry from the deletion.
    const CommandFlags flags = services_.FlagsOf(*request.command, request.args);
    if ((flags & (kWrite | kMayReplicate | kNeverQueued)) == 0)
      transaction_.set_expired_keys(ExpiredKeys::kHidden);
  }
  return services_.replication_state.restricted() ? ObeyReplicationState(session, request)
                                                  : absl::OkStatus();
}

void Dispatcher::ExecuteSilently(Session& session, const Request& request, ByteBuffer& out) {
  if (session.replies == Replies::kSkipNext) session.replies = Replies::kSkipThis;
  const size_t start = out.size();
  ExecuteWithReply(session, request, out);
  if (session.parked) return;
  // What SUBSCRIBE and its kind write are pushes, and no replies.
  const bool pushed = request.command != nullptr && request.command->has(kPubSub) &&
                      request.command->has(kWhileSubscribed) && !session.queue.open;
  if (session.replies != Replies::kOn && !pushed) out.Truncate(start);
  if (session.replies == Replies::kSkipThis) session.replies = Replies::kOn;
}

bool Dispatcher::ParkIfPaused(Session& session, const Request& request) {
  if (session.role == ClientRole::kReplica) return false;  // a pause may be waiting for its ACK
  const Command& command = *request.command;
  const Millis left = services_.pause.TimeLeftFor(
      command.has(kRunsQueue) ? session.queue.flags : services_.FlagsOf(command, request.args));
  if (left != 0) session.Park(left);
  return left != 0;
}

void Dispatcher::ExecuteNested(Call& outer, const Command& command, Args args) {
  Call call(*this, outer.session(), command, args, outer.reply().buffer(), Call::Mode::kNested);
  Run(call, Timing::kAlone);
}

bool Dispatcher::HoldBroker() {
  if (broker_hold_) return false;
  broker_hold_ = services_.broker.Hold();
  return true;
}

absl::Status Dispatcher::CountedError(std::string_view message) {
  return absl::AlreadyExistsError({message.data(), message.size()});
}

void Dispatcher::Reject(Session& session, const Command* command, const absl::Status& why,
                        ByteBuffer& out) {
  std::string message(Message(why));
  if (command != nullptr) ++counts_[command->id].rejected;
  Invalidator::NoteRequest(session, command);
  session.queue.spoiled = session.queue.open;
  if (command != nullptr && command->has(kRunsQueue) && session.script_caller == nullptr) {
    const TransactionScope scope(transaction_, session.watched.shards);
    services_.watches.RemoveAll(session);
    session.queue.Clear();
    // The client must see where to send the transaction again.
    if (!message.starts_with("REDIRECT ")) {
      message = "EXECABORT Transaction discarded because of: " +
                message.substr(message.starts_with("ERR ") ? 4 : 0);
    }
  }
  services_.stats.CountError(message);
  ReplyWriter(out, session.protocol).Error(message);
}

bool Dispatcher::MayWakeWaiters(const Session& session, const Request& request) {
  if (transaction_.held() == engine_.all_shards()) return false;
  if (request.command->has(kRunsQueue)) return (session.queue.flags & kWrite) != 0;
  if (!request.command->has(kWrite)) return false;
  if (request.command->has(kCrossesDatabases)) return true;
  bool awaited = false;
  request.command->keys.ForEach(request.args, [&](size_t index, KeyFlags) {
    awaited |= services_.waits.Find(session.db, request.args[index]) != nullptr;
  });
  return awaited;
}

void Dispatcher::Run(Call& call, Timing timing) {
  Invoke(call);
  CallCounts& counts = counts_[call.command().id];
  ++counts.calls;
  if (call.reply().position() - call.reply_start_ > kMostBriefBytes) timing = Timing::kAlone;
  if (timing == Timing::kInRow && !services_.command_logs.want_brief_commands()) {
    timer_.Pass(counts);
  } else {
    Account(call, timing);
  }
  if (services_.monitors.any()) [[unlikely]] {
    services_.monitors.Show(call.session(), call.command(), call.args(), timer_.micros());
  }
}

void Dispatcher::Account(Call& call, Timing timing) {
  CallCounts& counts = counts_[call.command().id];
  const int64_t micros = timing == Timing::kAlone ? timer_.Stop(counts) : timer_.StopRow(counts);
  if (call.mode() != Call::Mode::kRetry) timer_.Track(counts, micros);
  if (services_.latency.IsSpike(timer_.lap())) [[unlikely]] {
    const bool fast = call.command().has(kFast);
    services_.latency.Note(fast ? kFastCommandEvent : kSlowCommandEvent, timer_.lap());
  }
  CommandLogs& logs = services_.command_logs;
  if (logs.slow.Wants(micros) && !call.blocked_) [[unlikely]]
    logs.Add(logs.slow, call, micros);
  if ((timing == Timing::kAlone || logs.want_brief_commands()) && !call.blocked_)
    logs.AddIfLarge(call, call.reply().position() - call.reply_start_);
}

void Dispatcher::InvokeTracked(Call& call) {
  Invalidator& invalidator = router_.invalidator();
  invalidator.Begin(call);
  CallHandler(call);
  // The reply to a blocked command is mail too, and goes ahead of what the command invalidates.
  if (call.mode() == Call::Mode::kRetry && !call.blocked_)
    call.session().mailbox.KeepPlaceForReply();
  invalidator.End(call);
}

void Dispatcher::CallHandler(Call& call) {
  absl::Status status;
  if (call.mode() != Call::Mode::kDirect && engine_.tiered()) [[unlikely]]
    status = gate_.Load(call);
  try {
    if (status.ok()) status = call.command().handler(call);
  } catch (const std::bad_alloc&) {
    // Any other command may be half done, with its keys and the data file at odds.
    if (!ChangesNothing(call.command()) || call.blocked_) throw;
    status = NoMemoryError();
  }
  if (status.ok()) [[likely]]
    return;
  call.reply().RewindTo(call.reply_start_);
  call.reply().Error(Message(status));
  ++counts_[call.command().id].failed;
  if (call.session().role == ClientRole::kPrimary)
    replay_errors_.emplace_back(&call.command(), status);
  if (!absl::IsAlreadyExists(status)) services_.stats.CountError(Message(status));
}

void Dispatcher::TimeOut(Session& session) {
  if (session.parked) return session.link.Wake();
  const TransactionScope scope(transaction_, session.wait_shards);
  services_.waits.TimeOut(session);
}

bool Dispatcher::Upkeep() {
  const bool more_to_untrack = router_.invalidator().Upkeep(transaction_);
  if (services_.pause.on()) return more_to_untrack;  // expiry and eviction are writes too
  const bool more =
      RunUpkeep(transaction_, [this] { return services_.pause.on(); }, &services_.latency);
  router_.SignalRetries(transaction_);
  ServeWaitersIfAny();
  return more || more_to_untrack;
}

// For keys that expiry or eviction took, which happens without every shard being held.
void Dispatcher::ServeWaitersIfAny() {
  if (!router_.has_ready_keys()) [[likely]]
    return;
  const TransactionScope scope(transaction_, engine_.all_shards());
  timer_.Restart();
  ServeWaiters();
}

// Serving one client can make another key ready, as BLMOVE does.
void Dispatcher::ServeWaiters() {
  while (router_.has_ready_keys()) {
    const EventRouter::ReadyKey ready = router_.TakeReadyKey();
    ServeKey(ready.db, Key(ready.name));
  }
}

void Dispatcher::ServeKey(int db, Key key) {
  WaitQueues::Waiters* const waiters = services_.waits.Find(db, key);
  if (waiters == nullptr) return;
  waiters->signalled_to = nullptr;
  const bool only_reads = engine_.follows() && services_.replication_state.replica_read_only;
  transaction_.set_expired_keys(only_reads ? ExpiredKeys::kHidden : ExpiredKeys::kDeleted);
  // SWAPDB may have brought a key that is not loaded yet. If it cannot be, the clients wait on.
  Database(transaction_, db).Load(key, Need::kKey).IgnoreError();
  ByteBuffer reply;
  auto position = waiters->queue.begin();
  // Counting down, because `waiters` is destroyed along with its last wait.
  for (size_t left = waiters->queue.size(); left > 0; --left) {
    const Wait& wait = **position++;
    const std::optional<KeyInfo> info = Database(transaction_, db).Inspect(key);
    if (!info && waiters->waking_on_loss == 0) return;
    const bool worth_trying = wait.wakes_on_loss || (info && info->type == wait.type);
    if (!worth_trying || wait.session->link.Gone() || wait.session->mailbox.killed()) continue;
    reply.Clear();
    absl::Status denial = AdmitUser(services_, *wait.session, *wait.command, wait.args.args());
    if (only_reads) denial.Update(services_.replication_state.Check(wait.command->flags));
    if (!denial.ok()) {
      Reject(*wait.session, wait.command, denial, reply);
      services_.waits.Answer(*wait.session, reply.view());
      continue;
    }
    Call call(*this, *wait.session, *wait.command, wait.args.args(), reply, Call::Mode::kRetry);
    Invoke(call);
    Account(call, Timing::kAlone);
    if (!call.blocked_) services_.waits.Answer(*wait.session, reply.view());
  }
}

}  // namespace spillway
