// The methods of ReplicaHub that resume the stream: after a restart, and for a replica that is
// behind the backlog.

#include <memory>
#include <utility>

#include "backends/file/file_backend.h"
#include "replication/primary/replica_hub.h"
#include "replication/primary/stream_rebuilder.h"

namespace spillway {

bool ReplicaHub::Restore(const Bookmark& bookmark) {
  std::optional<Lineage> lineage = Lineage::Parse(bookmark.history);
  if (!lineage || bookmark.offset > kLargestStreamOffset ||
      bookmark.db >= services_.engine.databases()) {
    return false;
  }
  {
    const std::unique_lock lock = LockUpToDate();
    leads_ = false;
    ResetHistory(StreamPosition{lineage->id, bookmark.offset, bookmark.db});
    readers_of_stream_ = lineage->readers;
    history_.set_lineage(*std::move(lineage));
  }
  Inject();
  return true;
}

bool ReplicaHub::TryContinuing(const ReplicaRef& replica, const StreamPosition& wanted) {
  if (!history_.kept() || wanted.offset > history_.offset() ||
      !history_.lineage().Shares(wanted.id, wanted.offset) ||
      HasTypeItLacks(*replica, wanted.offset)) {
    return false;
  }
  replica->offset = wanted.offset;
  if (wanted.offset >= history_.start()) {
    Continue(*replica);
    return true;
  }
  if (!log_.storing()) return false;
  replica->stage = Replica::Stage::kAwaitsFile;
  RequestFromFile(replica);
  return true;
}

void ReplicaHub::Continue(Replica& replica) {
  ++partial_syncs_;
  replica.stage = Replica::Stage::kOnline;
  replica.staged.Append(replica.options.takes_new_id
                            ? fmt::format("+CONTINUE {}\r\n", history_.id())
                            : "+CONTINUE\r\n");
  logger_.Log(LogLevel::kNotice, "Replica {} continues from offset {}{}", replica.Name(),
              replica.offset, replica.rebuilder == nullptr ? "" : ", out of the data file");
}

void ReplicaHub::RequestFromFile(const ReplicaRef& replica) {
  if (replica->rebuilder == nullptr) {
    replica->rebuilder = std::make_shared<StreamRebuilder>(
        [this] { return backend_.file(); }, history_.lineage(), replica->offset, replica->target);
  }
  replica->reading = true;
  readers_.Submit([this, replica] { ReadFileAhead(replica); });
}

// While `reading` is set, no other thread uses the replica's rebuilder or moves its offset.
void ReplicaHub::ReadFileAhead(const ReplicaRef& replica) {
  using enum Replica::Stage;
  ByteBuffer chunk;
  // The backlog may have dropped bytes that the file does not have yet.
  absl::Status read = log_.Write(log_.last());
  if (read.ok()) read = replica->rebuilder->Read(chunk);

  std::unique_lock lock(mutex_);
  if (replica->session == nullptr || replica->stage == kDone) return;
  if (!read.ok() && replica->stage == kOnline) return Drop(*replica, Message(read));
  if (!read.ok()) {
    logger_.Log(LogLevel::kNotice, "Replica {} cannot continue: {}", replica->Name(),
                Message(read));
    lock.unlock();
    FallBackToFullSync(*replica);
    return;
  }
  const bool is_first = replica->stage == kAwaitsFile;
  if (is_first) Continue(*replica);
  replica->staged.Append(chunk.view());
  replica->offset += std::ssize(chunk);
  replica->reading = false;
  Wake(*replica);
  lock.unlock();
  if (is_first) ReviewGoodReplicas();
}

void ReplicaHub::FallBackToFullSync(Replica& replica) {
  replica.rebuilder.reset();
  Transaction transaction(services_.engine);
  const TransactionScope scope(transaction, services_.engine.all_shards());
  {
    const std::lock_guard lock(mutex_);
    if (replica.session == nullptr || replica.stage != Replica::Stage::kAwaitsFile) return;
    replica.reading = false;
    AwaitSnapshot(replica, /*was_refused=*/true);
  }
  snapshotter_.Submit(SnapshotJobFor(replica.options.wants_keys, replica.target));
}

}  // namespace spillway
