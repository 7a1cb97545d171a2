#include "persistence/saver.h"

#include <memory>
#include <utility>

#include "commands/deferred_reply.h"

namespace spillway {

absl::Status Saver::Start(Call& call, Done done) {
  const std::string& path = persistence_.paths().dump;
  if (path.empty()) return Error("ERR There is no file to save to");
  if (unfinished_++ == 0) {
    started_micros_ = SteadyMicros();
    changes_saving_ = call.transaction().SumCounters().changes;
  }
  const auto finish = [this, then = std::move(done)](
                          Transaction& transaction,
                          const absl::StatusOr<std::shared_ptr<File>>& dump) {
    Finish(transaction, dump.status(), then);
  };
  dumper_.Submit(call, {.path = path, .done = finish});
  return absl::OkStatus();
}

absl::Status Saver::StartAndWait(Call& call, Done done,
                                 std::function<Replied(ReplyWriter&, const absl::Status&)> reply) {
  const auto outcome = std::make_shared<absl::Status>(Error("the save goes on in the background"));
  const auto client = std::make_shared<std::optional<DeferredReply>>();
  RETURN_IF_ERROR(Start(call, [outcome, client, then = std::move(done)](const absl::Status& saved) {
    *outcome = saved;
    then(saved);
    (*client)->Send();
  }));
  client->emplace(call, 0, [outcome, answer = std::move(reply)](ReplyWriter& writer) {
    return answer(writer, *outcome);
  });
  return absl::OkStatus();
}

void Saver::Finish(Transaction& transaction, absl::Status outcome, const Done& done) {
  if (persistence_.lasting()) outcome.Update(persistence_.backend().housekeeper().CheckpointNow());
  if (!outcome.ok()) logger_.Log(LogLevel::kWarning, "Could not save: {}", Message(outcome));
  const TransactionScope scope(transaction, services_.engine.all_shards());
  --unfinished_;
  last_ok_ = outcome.ok();
  last_seconds_ = (SteadyMicros() - started_micros_) / 1'000'000;
  if (last_ok_) {
    ++saves_;
    last_time_ = transaction.now();
    changes_saved_ = changes_saving_;
  }
  done(outcome);
}

void Saver::Report(Call& call, InfoFields& fields) const {
  const std::shared_ptr<DataFile> file = persistence_.backend().file();
  fields.Set("rdb_changes_since_last_save",
             persistence_.lasting() ? file->tail_size().records
                                    : call.transaction().SumCounters().changes - changes_saved_);
  fields.Set("rdb_bgsave_in_progress", int{in_progress()});
  fields.Set("rdb_last_save_time", last_time_ / 1000);
  const bool checkpoints_work = persistence_.backend().housekeeper().checkpoint_failure().ok();
  fields.Set("rdb_last_bgsave_status", last_ok_ && checkpoints_work ? "ok" : "err");
  fields.Set("rdb_last_bgsave_time_sec", last_seconds_);
  fields.Set("rdb_current_bgsave_time_sec",
             in_progress() ? (SteadyMicros() - started_micros_) / 1'000'000 : -1);
  fields.Set("rdb_saves", saves_);
}

}  // namespace spillway
