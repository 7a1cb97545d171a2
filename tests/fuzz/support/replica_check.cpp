#include "support/replica_check.h"

#include <array>

#include "base/text/text.h"
#include "encoding/command_writer.h"
#include "replication/commit_commands.h"
#include "support/values.h"

namespace spillway::fuzz {

ReplicaCheck::ReplicaCheck() {
  replica_.engine.settings().packing = PackingLimits();
  replica_.engine.set_follows(true);
  replica_.services.replication_state.Set(ReplicationState::kReplica, true);
}

void ReplicaCheck::Encode(const Commit& commit, Rope&, EncodedCommit&) {
  for (size_t i = 0; i < commit.size(); ++i) changes_ += commit[i].expired ? 0 : 1;
  ByteBuffer commands;
  const int db = WriteCommit(commit, Instance::kDatabases, commands).first;
  if (db >= 0) CommandWriter(stream_).Write("SELECT", db);
  stream_.Append(commands.view());
}

void ReplicaCheck::CatchUp() {
  RequestBatch batch;
  RequireOk(RequestParser().Parse(stream_.view(), {.max_requests = SIZE_MAX}, batch),
            "the stream for replicas is malformed");
  Require(batch.consumed() == stream_.size(), "the stream for replicas is cut short");
  for (size_t i = 0; i < batch.size(); ++i) {
    const Args words = batch.args(i);
    if (const absl::Status ran = replayer_.Run(words); !ran.ok())
      RequireOk(ran, "a replica fails at " + Quoted(Join({words.begin(), words.end()}, " ")));
  }
  stream_.Clear();
}

void ReplicaCheck::CompareWith(Instance& primary) {
  const std::string contents =
      CheckedContents(primary.dispatcher.transaction(), [](HotValue value) {
        CheckCopies(value);
        CheckRdb(value);
      });
  replica_.clock.now = primary.clock.Now();
  CatchUp();
  RequireSame(CheckedContents(replica_.dispatcher.transaction()), contents, "a replica differs");
  using Words = std::array<std::string_view, 2>;
  RequireOk(replayer_.Run(Words{"FLUSHALL", "SYNC"}), "FLUSHALL");
  if (!replica_.engine.metadata().empty())
    RequireOk(replayer_.Run(Words{"FUNCTION", "FLUSH"}), "FUNCTION FLUSH");
}

}  // namespace spillway::fuzz
