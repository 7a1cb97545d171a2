#include "replication/primary/replica_hub.h"

#include <algorithm>
#include <utility>

#include "encoding/command_writer.h"
#include "replication/commit_commands.h"

namespace spillway {

ReplicaHub::ReplicaHub(Services& services, const ReplicationSettings& settings,
                       Snapshotter& snapshotter, Logger& logger)
    : services_(services), settings_(settings), snapshotter_(snapshotter), logger_(logger) {
  services.engine.AddSink(*this, /*active=*/false);
}

void ReplicaHub::Append(const Commit& commit) {
  const std::lock_guard lock(mutex_);
  if (!recording_) return;  // a pub/sub message holds no shard, and so can arrive late
  WriteCommit(commit, services_.engine.databases(), history_.db(), history_.end(),
              has_old_replicas_);
  offset_of_changes_ = history_.offset();
  Grown();
}

absl::Status ReplicaHub::Flush() {
  if (!unannounced_.load(std::memory_order_relaxed)) return absl::OkStatus();
  const std::lock_guard lock(mutex_);
  unannounced_.store(false, std::memory_order_relaxed);
  for (const ReplicaRef& replica : replicas_) {
    if (replica->stage == Replica::Stage::kOnline) Wake(*replica);
  }
  return absl::OkStatus();
}

void ReplicaHub::Lead(Transaction& transaction) {
  transaction.Publish();
  const std::lock_guard lock(mutex_);
  leads_ = true;
  seconds_without_replicas_ = 0;
  history_.Branch(NewRunId());
  history_.db() = -1;
  offset_of_changes_ = history_.offset();
  DropAll("it has to learn the new replication id");
  SetRecording(history_.kept());
}

void ReplicaHub::Follow(Transaction& transaction) {
  transaction.Publish();
  const std::lock_guard lock(mutex_);
  leads_ = false;
  SetRecording(false);
}

std::optional<StreamPosition> ReplicaHub::position() {
  const std::lock_guard lock(mutex_);
  if (!history_.kept()) return std::nullopt;
  return StreamPosition{history_.id(), history_.offset(), history_.db()};
}

void ReplicaHub::StartAt(StreamPosition position) {
  const std::lock_guard lock(mutex_);
  history_.StartAt(std::move(position));
  next_trim_ = 0;
}

void ReplicaHub::Forget() {
  const std::lock_guard lock(mutex_);
  if (leads_) return;
  DropAll("this server's data is being replaced");
  history_.Forget();
}

void ReplicaHub::ContinueAs(const std::string& id) {
  const std::lock_guard lock(mutex_);
  if (leads_ || id == history_.id()) return;
  history_.Branch(id);
  DropAll("it has to learn the new replication id");
}

void ReplicaHub::Relay(std::string_view bytes, int db) {
  const std::lock_guard lock(mutex_);
  history_.end().Append(bytes);
  history_.db() = db;
  Grown();
}

int64_t ReplicaHub::offset() const {
  const std::lock_guard lock(mutex_);
  return history_.offset();
}

int64_t ReplicaHub::offset_of_changes() const {
  const std::lock_guard lock(mutex_);
  return offset_of_changes_;
}

void ReplicaHub::RequestAcknowledgements() {
  const std::lock_guard lock(mutex_);
  if (!recording_ || offset_of_request_ == history_.offset()) return;
  CommandWriter(history_.end()).Write("REPLCONF", "GETACK", "*");
  offset_of_request_ = history_.offset();
  Grown();
}

std::vector<ReplicaState> ReplicaHub::Replicas() const {
  const Millis now = services_.engine.clock().Now();
  const std::lock_guard lock(mutex_);
  std::vector<ReplicaState> states;
  for (const ReplicaRef& replica : replicas_) {
    if (replica->stage == Replica::Stage::kDone) continue;
    const bool online = replica->stage == Replica::Stage::kOnline;
    states.push_back({replica->options.host, replica->options.port, replica->stage,
                      replica->acknowledged, online ? (now - replica->acknowledged_at) / 1000 : 0,
                      replica->synced});
  }
  return states;
}

int64_t ReplicaHub::CountGoodReplicas() const {
  return std::ranges::count_if(Replicas(), [&](const ReplicaState& replica) {
    return replica.online() && replica.lag_seconds <= settings_.min_replicas_max_lag;
  });
}

void ReplicaHub::ReviewGoodReplicas() {
  const bool required = settings_.min_replicas_to_write != 0 && settings_.min_replicas_max_lag != 0;
  services_.replication_state.Set(
      ReplicationState::kFewReplicas,
      required && CountGoodReplicas() < settings_.min_replicas_to_write);
}

void ReplicaHub::Tick(Transaction& transaction) {
  const auto unused = [this] {
    const int64_t ttl = settings_.repl_backlog_ttl;
    return recording_ && replicas_.empty() && ttl != 0 && seconds_without_replicas_ > ttl;
  };
  const bool paused = services_.pause.on();  // for a failover, which waits for offsets to meet
  std::unique_lock lock(mutex_);
  const Millis now = services_.engine.clock().Now();
  for (const ReplicaRef& replica : replicas_) Supervise(*replica, now);
  seconds_without_replicas_ = replicas_.empty() ? seconds_without_replicas_ + 1 : 0;
  if (recording_ && !replicas_.empty() && !paused &&
      ++seconds_since_ping_ >= settings_.repl_ping_replica_period) {
    seconds_since_ping_ = 0;
    CommandWriter(history_.end()).Write("PING");
    Grown();
  }
  if (history_.kept()) Trim();
  if (!unused()) return;

  lock.unlock();
  const TransactionScope scope(transaction, services_.engine.all_shards());
  lock.lock();
  if (!unused()) return;
  logger_.Log(LogLevel::kNotice,
              "Freed the replication backlog, after {} seconds without a replica",
              seconds_without_replicas_);
  SetRecording(false);
  history_.Forget();
  has_old_replicas_ = false;
}

void ReplicaHub::ReportHistory(InfoFields& fields) const {
  const std::lock_guard lock(mutex_);
  history_.Report(fields);
  fields.Set("repl_backlog_size", settings_.repl_backlog_size.get());
}

void ReplicaHub::ReportSyncs(InfoFields& fields) const {
  const std::lock_guard lock(mutex_);
  fields.Set("sync_full", full_syncs_);
  fields.Set("sync_partial_ok", partial_syncs_);
  fields.Set("sync_partial_err", refused_partial_syncs_);
}

size_t ReplicaHub::kept_bytes() const {
  const std::lock_guard lock(mutex_);
  return history_.kept_bytes();
}

void ReplicaHub::ResetCounts() {
  const std::lock_guard lock(mutex_);
  full_syncs_ = partial_syncs_ = refused_partial_syncs_ = 0;
}

void ReplicaHub::Drop(Replica& replica, std::string_view why) {
  if (replica.session == nullptr || replica.stage == Replica::Stage::kDone) return;
  logger_.Log(LogLevel::kWarning, "Disconnecting replica {}: {}", replica.Name(), why);
  replica.stage = Replica::Stage::kDone;
  replica.session->mailbox.Kill();
}

void ReplicaHub::DropAll(std::string_view why) {
  for (const ReplicaRef& replica : replicas_) Drop(*replica, why);
}

void ReplicaHub::Supervise(Replica& replica, Millis now) {
  using enum Replica::Stage;
  if (replica.stage == kAwaitsSnapshot || replica.stage == kSnapshotting) {
    replica.staged.Append('\n');  // a keepalive, or the replica would time out
    Wake(replica);
    return;
  }
  const Millis heard_at = std::max<Millis>(replica.progressed_at, replica.session->last_active);
  const bool may_be_silent = replica.stage == kOnline && !replica.options.acknowledges;
  if (!may_be_silent && (now - heard_at) / 1000 > settings_.repl_timeout)
    Drop(replica, "it has been silent for longer than repl-timeout");
}

void ReplicaHub::Grown() {
  unannounced_.store(true, std::memory_order_relaxed);
  if (history_.offset() >= next_trim_) [[unlikely]]
    Trim();
}

void ReplicaHub::Trim() {
  constexpr int64_t kBytesBetweenTrims = 64 << 10;
  const int64_t end = history_.offset();
  const int64_t backlog_start = end - settings_.repl_backlog_size;
  int64_t needed_from = backlog_start;
  for (const ReplicaRef& replica : replicas_) {
    if (!replica->needs_stream()) continue;
    // A replica that is within the backlog costs nothing.
    const int64_t behind = replica->offset < backlog_start ? end - replica->offset : 0;
    if (settings_.replica_output.IsPassed(behind, services_.engine.clock(),
                                          replica->over_soft_limit_since)) {
      Drop(*replica, "it is further behind than client-output-buffer-limit allows");
    } else {
      needed_from = std::min(needed_from, replica->offset);
    }
  }
  history_.KeepFrom(needed_from);
  next_trim_ = end + kBytesBetweenTrims;
}

void ReplicaHub::SetRecording(bool recording) {
  recording_ = recording;
  services_.engine.SetActive(*this, recording);
  services_.replication_state.forwards_messages = recording;
}

}  // namespace spillway
