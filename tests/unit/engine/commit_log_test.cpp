#include "engine/log/commit_log.h"

#include <algorithm>
#include <atomic>
#include <functional>
#include <string>
#include <thread>
#include <vector>

#include <catch2/catch.hpp>

#include "engine/fixture.h"

namespace spillway {
namespace {

// Stores each commit as its first change's payload, and has a release point that only Flush moves.
class PayloadSink final : public ChangeSink {
 public:
  explicit PayloadSink(CommitLog& log) : log_(log) { log.AddSink(*this); }

  void Encode(const Commit& commit, Rope& out, EncodedCommit&) override {
    out.tail().Append(commit[0].payload);
  }
  void Append(const LogBatch& batch) override {
    for (const EncodedCommit* commit : batch.commits) {
      positions.push_back(commit->position);
      payloads.emplace_back(commit->large == nullptr ? commit->bytes
                                                     : commit->large->tail().view());
    }
    appended = positions.size();
  }
  absl::Status Write(LogPosition) override {
    ++calls;
    if (fails) return Error("No space left on device");
    written_ = log_.Collect();
    return absl::OkStatus();
  }
  absl::Status Flush(LogPosition position) override {
    RETURN_IF_ERROR(Write(position));
    flushed_ = written_;
    return absl::OkStatus();
  }
  LogPosition written() const override { return written_; }
  LogPosition flushed() const override { return flushed_; }

  std::vector<LogPosition> positions;
  std::vector<std::string> payloads;
  std::atomic<size_t> appended = 0;
  int calls = 0;
  bool fails = false;

 private:
  CommitLog& log_;
  LogPosition written_ = 0;
  LogPosition flushed_ = 0;
};

LogPosition AppendPayload(LogWriter& writer, std::string_view payload) {
  Commit commit;
  commit.Add({.kind = Change::Kind::kPut, .key = "key", .payload = payload});
  return writer.Append(commit);
}

struct LogFixture {
  CommitLog log;
  PayloadSink sink{log};
};

TEST_CASE_METHOD(LogFixture, "the commits of several writers are merged by position") {
  LogWriter first(log);
  LogWriter second(log);
  const std::vector<std::string> payloads = {"a", "bb", std::string(LogWriter::kLargeCommit, 'c'),
                                             "d", "ee", "f"};
  std::vector<LogPosition> positions;
  for (size_t i = 0; i < payloads.size(); ++i) {
    const LogPosition before = log.last();
    positions.push_back(AppendPayload(i % 3 == 1 ? second : first, payloads[i]));
    CHECK(positions.back() >= before + payloads[i].size());
  }
  CHECK(sink.payloads.empty());
  CHECK(log.Collect() == positions.back());
  CHECK(sink.positions == positions);
  CHECK((sink.payloads == payloads));
}

TEST_CASE_METHOD(LogFixture, "a commit outlives its writer, whose place another then takes") {
  for (const char* payload : {"a", "b", "c"}) {
    LogWriter writer(log);
    AppendPayload(writer, payload);
  }
  log.Collect();
  CHECK(sink.payloads == std::vector<std::string>{"a", "b", "c"});
}

TEST_CASE_METHOD(LogFixture, "a sink gets exactly the commits made while it is active") {
  LogWriter writer(log);
  AppendPayload(writer, "before");
  log.SetActive(sink, false);
  CHECK_FALSE(log.recording());
  AppendPayload(writer, "meanwhile");
  log.SetActive(sink, true);
  AppendPayload(writer, "after");
  log.Collect();
  CHECK(sink.payloads == std::vector<std::string>{"before", "after"});
}

TEST_CASE_METHOD(LogFixture, "threads that commit and collect at once lose and reorder nothing") {
  constexpr size_t kThreads = 4;
  constexpr size_t kCommits = 5000;
  std::vector<std::vector<LogPosition>> taken(kThreads);
  std::atomic<size_t> finished = 0;
  std::atomic<int> shortfalls = 0;
  const auto work = [&](size_t thread) {
    LogWriter writer(log);
    for (size_t i = 0; i < kCommits; ++i) {
      taken[thread].push_back(AppendPayload(writer, Numbered(std::to_string(thread), i)));
      const size_t at_least = ++finished;
      if (i % (thread + 2) != 0) continue;
      if (log.Collect() < taken[thread].back() || sink.appended < at_least) ++shortfalls;
    }
  };
  {
    std::vector<std::jthread> threads;
    threads.reserve(kThreads);
    for (size_t thread = 0; thread < kThreads; ++thread) threads.emplace_back(work, thread);
  }
  log.Collect();
  CHECK(shortfalls == 0);
  REQUIRE(sink.positions.size() == kThreads * kCommits);
  REQUIRE(std::ranges::adjacent_find(sink.positions, std::greater_equal()) == sink.positions.end());
  for (size_t thread = 0; thread < kThreads; ++thread) {
    for (size_t i = 0; i < kCommits; ++i) {
      const auto place = std::ranges::lower_bound(sink.positions, taken[thread][i]);
      REQUIRE(sink.payloads.at(place - sink.positions.begin()) ==
              Numbered(std::to_string(thread), i));
    }
  }
}

// `transaction` writes and never flushes, and `reader` stands for another worker.
struct ReleaseFixture : EngineFixture {
  ShardSet ShardWith(std::string_view key) const {
    return ShardSet::Of(engine.ShardOf(Key(key).hash));
  }
  std::string KeyInAnotherShard(std::string_view key) const {
    for (size_t i = 0;; ++i) {
      if (std::string other = Numbered("other", i); ShardWith(other) != ShardWith(key))
        return other;
    }
  }
  void SetAlone(std::string_view key, Expiry expiry = {}) {
    const TransactionScope scope(transaction, ShardWith(key));
    Database(transaction, 0).SetString(key, "value", kUnnamedEvent, expiry);
  }
  void Look(std::string_view key) {
    const TransactionScope scope(reader, ShardWith(key));
    reader.NoteSeenHeldShards();
    REQUIRE(Database(reader, 0).FindString(key).ok());
  }

  PayloadSink sink{engine.log()};
  Transaction reader{engine};
};

TEST_CASE_METHOD(ReleaseFixture, "a reader waits only for the commits of the shards that it read") {
  SetAlone("key");
  Look(KeyInAnotherShard("key"));
  CHECK(reader.Flush() == reader.seen());
  CHECK(sink.calls == 0);

  Look("key");
  CHECK(reader.seen() == engine.log().last());
  CHECK(reader.Flush() == reader.seen());
  CHECK(sink.flushed() == reader.seen());

  sink.calls = 0;
  Look("key");
  reader.Flush();
  CHECK(sink.calls == 0);
}

TEST_CASE_METHOD(ReleaseFixture, "the release point stays behind while a sink fails") {
  SetAlone("key");
  const LogPosition kept = transaction.Flush();
  sink.fails = true;
  SetAlone("key");
  CHECK(transaction.seen() > kept);
  CHECK(transaction.Flush() == kept);
  sink.fails = false;
  CHECK(transaction.Flush() == engine.log().last());
}

TEST_CASE_METHOD(ReleaseFixture, "no reply waits for the delete of an expired key") {
  SetAlone("key", In(10));
  const LogPosition set = transaction.Flush();
  clock.Advance(20);
  sink.fails = true;
  Look("key");
  CHECK(engine.log().last() > set);
  CHECK(reader.seen() == set);
  CHECK(reader.Flush() == set);
}

TEST_CASE_METHOD(ReleaseFixture, "a message waits for what its sender saw, and for nothing else") {
  const bool posted_before_commit = GENERATE(false, true);
  SeenCommits seen;
  // A new thread has seen nothing of other tests' engines.
  std::jthread([&] {
    if (posted_before_commit) {
      const TransactionScope scope(transaction, ShardWith("key"));
      Database(transaction, 0).SetString(std::string_view("key"), "value", kUnnamedEvent, {});
      seen = Transaction::SeenByThisThread();
    } else {
      SetAlone("key");
      const TransactionScope scope(transaction, ShardSet());
      seen = Transaction::SeenByThisThread();
    }
  }).join();
  const LogPosition told = engine.log().last();
  SetAlone(KeyInAnotherShard("key"));
  reader.NoteSeen(seen);
  CHECK(reader.seen() == told);
}

TEST_CASE_METHOD(ReleaseFixture, "a message from another engine's thread is not held for ever") {
  SetAlone("key");
  reader.NoteSeen(SeenCommits{UINT64_MAX / 2, ShardSet::Of(ShardSet::kMaxShards - 1)});
  CHECK(reader.Flush() == reader.seen());
}

}  // namespace
}  // namespace spillway
