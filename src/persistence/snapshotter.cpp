#include "persistence/snapshotter.h"

#include <pthread.h>

#include <chrono>
#include <thread>
#include <utility>

#include "base/text/text.h"
#include "command/version.h"
#include "engine/snapshot_walk.h"
#include "persistence/replacing.h"
#include "session/server_call.h"

namespace spillway {

void Snapshotter::Submit(ServerCall& call, SnapshotJob job) {
  Submit(std::move(job));
  if (call.mode() == Call::Mode::kDirect) BeginIfPossible(call.transaction());
}

void Snapshotter::Submit(SnapshotJob job) {
  waiting_.push_back(std::move(job));
  thread_.Submit([this] { Work(); });
}

void Snapshotter::Stop() {
  stopping_ = true;
  thread_.Finish();
}

void Snapshotter::BeginIfPossible(Transaction& transaction) {
  const WarmUp& warm_up = services_.engine.warm_up();
  const bool incomplete = (warm_up.running() && warm_up.failure().ok()) ||
                          services_.replication_state.has(ReplicationState::kLoadingData);
  while (begun_ == nullptr && !waiting_.empty() && !incomplete) {
    SnapshotJob job = std::move(waiting_.front());
    waiting_.pop_front();
    transaction.Publish();
    const std::optional<RdbFields> fields = job.begin();
    if (!fields) continue;
    begun_ = std::make_unique<Dump>();
    begun_->job = std::move(job);
    begun_->status = warm_up.running() ? warm_up.failure() : Begin(transaction, *begun_, *fields);
  }
}

absl::Status Snapshotter::Begin(Transaction& transaction, Dump& dump, const RdbFields& fields) {
  const auto make_scratch = [this] { return persistence_.CreateScratchFile(); };
  if (!dump.job.path.empty())
    dump.draft.emplace(persistence_.files(), dump.job.path, /*scratch=*/false);
  ASSIGN_OR_RETURN(dump.file, dump.draft ? dump.draft->Create() : make_scratch());
  const RdbStyle style = {dump.job.target.value_or(UsualTarget(services_.engine)),
                          persistence_.settings().rdbcompression};
  RdbWriter& writer = dump.writer.emplace(*dump.file, make_scratch, style);
  writer.KeepUsage(transaction.now(), services_.engine.settings());
  writer.AddField("redis-ver", kRedisVersion);
  writer.AddField("spillway-ver", kSpillwayVersion);
  writer.AddField("ctime", std::to_string(transaction.now() / 1000));
  for (const auto& [name, value] : fields) writer.AddField(name, value);
  for (const auto& [name, value] : services_.engine.metadata()) writer.AddMetadata(name, value);
  if (dump.job.with_keys) services_.engine.snapshot().Begin(transaction, writer);
  return absl::OkStatus();
}

void Snapshotter::Work() {
  pthread_setname_np(pthread_self(), "dump");
  Transaction transaction(services_.engine);
  const ShardSet all = services_.engine.all_shards();
  while (true) {
    transaction.Begin(all, services_.engine.clock().Now());
    if (!stopping_) BeginIfPossible(transaction);
    Dump* const dump = begun_.get();
    const bool idle = waiting_.empty() || stopping_;
    transaction.End();
    if (dump == nullptr && idle) return;
    if (dump == nullptr) {  // until warm-up or a load is over
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
      continue;
    }
    if (dump->status.ok()) dump->status = Write(transaction, *dump);
    // Closing a large file takes time, so it outlives the locks. Its draft's name must go first.
    dump->draft.reset();
    transaction.Begin(all, services_.engine.clock().Now());
    const std::unique_ptr<Dump> ended = std::move(begun_);
    transaction.End();
    using Outcome = absl::StatusOr<std::shared_ptr<File>>;
    ended->job.done(transaction, ended->status.ok() ? Outcome(ended->file) : ended->status);
  }
}

absl::Status Snapshotter::Write(Transaction& transaction, Dump& dump) {
  const int64_t started = SteadyMicros();
  const auto go_on = [&] {
    if (stopping_) return absl::CancelledError("the server is stopping");
    return dump.job.wanted() ? absl::OkStatus() : absl::CancelledError("no one needs it any more");
  };
  if (dump.job.with_keys) RETURN_IF_ERROR(SnapshotWalk(transaction, go_on).Run());
  RETURN_IF_ERROR(dump.writer->Finish());
  if (dump.draft) {
    CopyMode(dump.job.path, {DraftFile::NameFor(dump.job.path)});
    RETURN_IF_ERROR(dump.job.written(transaction, *dump.file));
    RETURN_IF_ERROR(dump.draft->PutInPlace(*dump.file));
    RETURN_IF_ERROR(persistence_.files().SyncDirectoryOf(dump.job.path));
  }
  logger_.Log(LogLevel::kNotice, "Wrote {} to {} in {} ms", Counted(dump.writer->keys(), "key"),
              dump.draft ? dump.job.path : "a dump for replicas",
              (SteadyMicros() - started) / 1000);
  if (const uint64_t left_out = services_.engine.snapshot().keys_left_out();
      dump.job.with_keys && left_out != 0) {
    logger_.Log(LogLevel::kWarning, "That dump leaves out {}", Counted(left_out, "damaged key"));
  }
  if (dump.writer->version() != kPlainRdbVersion) {
    logger_.Log(LogLevel::kWarning,
                "That dump needs RDB version {} for some of its keys. Loading it takes {}",
                dump.writer->version(), dump.writer->readers());
  }
  return absl::OkStatus();
}

}  // namespace spillway
