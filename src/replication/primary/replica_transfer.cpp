// The methods of ReplicaHub that take one replica from its request to the stream.

#include <algorithm>
#include <utility>

#include <absl/cleanup/cleanup.h>

#include "formats/rdb_writer.h"
#include "replication/primary/replica_hub.h"

namespace spillway {
namespace {

std::string HostOf(const Origin& origin) {
  const std::string& address = origin.address;
  if (address.starts_with('[')) return address.substr(1, address.rfind(']') - 1);
  return address.substr(0, address.rfind(':'));
}

}  // namespace

TargetServer ReplicaOptions::Target(TargetServer usual) const {
  if (is_spillway) return kNewestRedis;
  if (valkey) return *valkey;
  // A tool, such as `redis-cli --rdb`, says nothing of the server that will load its file.
  if (wants_rdb_only || !acknowledges) return usual;
  // Redis does not send its version, but from 8.0 on it offers a second channel for the RDB file.
  if (!offers_rdb_channel) return kOldestRedis;
  const bool has_origin = usual.basis == TargetServer::Basis::kOrigin;
  return has_origin && usual.IsRedisFrom({8, 0}) ? usual : kNewestRedis;
}

// Supplies a replica's connection with bytes to send. A client has one from its first REPLCONF on.
class ReplicaHub::ReplicaFeed final : public Feed {
 public:
  static ReplicaFeed& Of(Session& session) {
    if (session.feed == nullptr) session.feed = std::make_unique<ReplicaFeed>(session);
    return static_cast<ReplicaFeed&>(*session.feed);
  }

  explicit ReplicaFeed(Session& session) : replica(std::make_shared<Replica>(Replica{&session})) {}
  ReplicaFeed(const ReplicaFeed&) = delete;
  ReplicaFeed& operator=(const ReplicaFeed&) = delete;
  ~ReplicaFeed() override {
    if (hub != nullptr) hub->Detach(*replica);
  }

  State Fill(ByteBuffer& out) override {
    return hub == nullptr ? State::kDry : hub->Fill(replica, out);
  }

  const ReplicaRef replica;
  ReplicaHub* hub = nullptr;  // once it is attached
};

ReplicaOptions& ReplicaHub::OptionsOf(Session& session) {
  return ReplicaFeed::Of(session).replica->options;
}

void ReplicaHub::Attach(ServerCall& call, const std::optional<StreamPosition>& wanted) {
  Session& session = call.session();
  ReplicaFeed& feed = ReplicaFeed::Of(session);
  Replica& replica = *feed.replica;
  if (replica.options.host.empty()) replica.options.host = HostOf(session.origin);
  replica.options.acknowledges = wanted.has_value();
  replica.acknowledged_at = replica.progressed_at = call.now();
  feed.hub = this;
  session.role = ClientRole::kReplica;
  session.replies = Replies::kOff;
  replica.target = replica.options.Target(UsualTarget(services_.engine));

  std::unique_lock lock = LockUpToDate();
  if (replica.options.acknowledges && !replica.options.wants_rdb_only) {
    using enum Lineage::Readers;
    SetReaders(replica.target.IsRedisFrom({8, 8}) && !has_old_replicas() ? kCurrent : kSomeOld);
  }
  replicas_.push_back(feed.replica);
  if (wanted && TryContinuing(feed.replica, *wanted)) {
    lock.unlock();
    ReviewGoodReplicas();
    return;
  }
  AwaitSnapshot(replica, /*was_refused=*/wanted && wanted->id != "?");
  lock.unlock();
  snapshotter_.Submit(call, SnapshotJobFor(replica.options.wants_keys, replica.target));
}

void ReplicaHub::AwaitSnapshot(Replica& replica, bool was_refused) {
  replica.stage = Replica::Stage::kAwaitsSnapshot;
  ++full_syncs_;
  if (was_refused) ++refused_partial_syncs_;
  logger_.Log(LogLevel::kNotice, "Replica {} needs a full sync, which is written for {}",
              replica.Name(), replica.target.Name());
}

void ReplicaHub::Acknowledge(Session& session, int64_t offset, int64_t synced) {
  if (session.role != ClientRole::kReplica) return;
  Replica& replica = *ReplicaFeed::Of(session).replica;
  {
    const std::lock_guard lock(mutex_);
    replica.acknowledged = std::max(replica.acknowledged, offset);
    replica.synced = synced;
    replica.acknowledged_at = services_.engine.clock().Now();
  }
  ReviewGoodReplicas();
}

void ReplicaHub::Detach(Replica& replica) {
  {
    const std::lock_guard lock(mutex_);
    if (replica.stage != Replica::Stage::kDone)
      logger_.Log(LogLevel::kWarning, "Lost the connection to replica {}", replica.Name());
    replica.session = nullptr;
    std::erase_if(replicas_, [&](const ReplicaRef& other) { return other.get() == &replica; });
  }
  ReviewGoodReplicas();
}

Feed::State ReplicaHub::Fill(const ReplicaRef& replica, ByteBuffer& out) {
  using enum Replica::Stage;
  const std::lock_guard lock(mutex_);
  out.Append(replica->staged.view());
  replica->staged.ClearAndShrink();
  if (replica->stage == kSendingRdb && !replica->reading) {
    replica->acknowledged_at = replica->progressed_at = services_.engine.clock().Now();
    if (replica->rdb_read < replica->rdb_size) {
      replica->reading = true;
      readers_.Submit([this, replica] { ReadRdbAhead(replica); });
    } else {
      readers_.Submit(
          [last_use = std::move(replica->rdb_file)] {});  // deleting a large file is slow
      replica->stage = replica->options.wants_rdb_only ? kDone : kOnline;
      logger_.Log(LogLevel::kNotice, "Sent replica {} an RDB file of {} bytes", replica->Name(),
                  replica->rdb_size);
    }
  }
  if (replica->stage == kDone) return Feed::State::kEnded;
  if (replica->stage == kOnline && replica->offset < history_.start()) {
    if (!replica->reading) RequestFromFile(replica);
  } else if (replica->stage == kOnline) {
    // The rebuilder may be the last user of a file that a compaction has replaced.
    if (replica->rebuilder != nullptr)
      readers_.Submit([last_use = std::move(replica->rebuilder)] {});
    replica->offset += static_cast<int64_t>(history_.Read(replica->offset, released_offset_, out));
    if (replica->offset < released_offset_) return Feed::State::kHasMore;
  }
  replica->idle = true;
  return Feed::State::kDry;
}

// Replicas of the same kind that ask while the job is queued share its RDB file. Their own jobs
// then find no receiver, and are skipped.
SnapshotJob ReplicaHub::SnapshotJobFor(bool with_keys, TargetServer target) {
  const auto receivers = std::make_shared<std::vector<ReplicaRef>>();
  const auto anyone_left = [this, receivers] {
    const std::lock_guard lock(mutex_);
    return std::ranges::any_of(*receivers,
                               [](const ReplicaRef& each) { return each->session != nullptr; });
  };
  return {.with_keys = with_keys,
          .target = target,
          .begin = [=, this] { return BeginSnapshot(with_keys, target, *receivers); },
          .wanted = anyone_left,
          .done = [this, receivers](Transaction&,
                                    const auto& rdb_file) { SendRdb(*receivers, rdb_file); }};
}

std::optional<RdbFields> ReplicaHub::BeginSnapshot(bool with_keys, TargetServer target,
                                                   std::vector<ReplicaRef>& receivers) {
  const absl::Cleanup bookmark = [this] { Inject(); };  // the replication id may be new
  const std::unique_lock lock = LockUpToDate();
  for (const ReplicaRef& replica : replicas_) {
    if (replica->stage != Replica::Stage::kAwaitsSnapshot ||
        replica->options.wants_keys != with_keys || replica->target != target) {
      continue;
    }
    if (leads_ && !recording_ && !replica->options.wants_rdb_only) {
      ResetHistory(StreamPosition{NewRunId(), history_.offset()});
      SetRecording(true);
    }
    if (!leads_ && !history_.kept()) {
      Drop(*replica, "this server has lost its place in the stream");
      continue;
    }
    replica->stage = Replica::Stage::kSnapshotting;
    replica->offset = history_.offset();
    if (replica->options.acknowledges)
      replica->staged.Append(fmt::format("+FULLRESYNC {} {}\r\n", history_.id(), replica->offset));
    Wake(*replica);
    receivers.push_back(replica);
  }
  if (receivers.empty()) return std::nullopt;
  if (leads_) history_.db() = -1;
  return RdbFields{{"repl-stream-db", std::to_string(std::max(history_.db(), 0))},
                   {"repl-id", history_.id()},
                   {"repl-offset", std::to_string(history_.offset())}};
}

void ReplicaHub::SendRdb(const std::vector<ReplicaRef>& receivers,
                         const absl::StatusOr<std::shared_ptr<File>>& rdb_file) {
  const absl::StatusOr<uint64_t> size = rdb_file.ok() ? (*rdb_file)->Size() : rdb_file.status();
  // A replica must not get changes that a crash could still take from this server. A backup may,
  // since it is the way to save the data from a failing disk.
  const absl::Status written = log_.Write(log_.last());
  const std::lock_guard lock(mutex_);
  for (const ReplicaRef& replica : receivers) {
    if (!written.ok() && !replica->options.wants_rdb_only)
      Drop(*replica, fmt::format("its snapshot has unsaved changes: {}", Message(written)));
    if (!size.ok()) Drop(*replica, fmt::format("its snapshot failed: {}", Message(size.status())));
    if (replica->session == nullptr || replica->stage != Replica::Stage::kSnapshotting) continue;
    replica->stage = Replica::Stage::kSendingRdb;
    replica->progressed_at = services_.engine.clock().Now();
    replica->rdb_file = *rdb_file;
    replica->rdb_size = *size;
    replica->staged.Append(fmt::format("${}\r\n", *size));
    Wake(*replica);
  }
}

// While `reading` is set, no other thread uses the replica's RDB file or its counts.
void ReplicaHub::ReadRdbAhead(const ReplicaRef& replica) {
  constexpr uint64_t kChunkSize = uint64_t{1} << 20;
  const size_t size = std::min(replica->rdb_size - replica->rdb_read, kChunkSize);
  ByteBuffer chunk;
  const absl::Status read = replica->rdb_file->Read(replica->rdb_read, {chunk.Reserve(size), size});
  const std::lock_guard lock(mutex_);
  if (!read.ok()) return Drop(*replica, Message(read));
  replica->staged.Append({chunk.data(), size});
  replica->rdb_read += size;
  replica->reading = false;
  Wake(*replica);
}

void ReplicaHub::Wake(Replica& replica) {
  if (replica.session != nullptr && std::exchange(replica.idle, false))
    replica.session->link.Wake();
}

}  // namespace spillway
