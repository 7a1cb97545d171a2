#include "engine/change_sink.h"

#include <string>
#include <thread>
#include <vector>

#include <catch2/catch.hpp>

#include "engine/fixture.h"
#include "engine/memory/eviction.h"
#include "engine/random_work.h"
#include "engine/replica.h"

namespace spillway {
namespace {

struct ReplicaFixture : EngineFixture {
  ReplicaFixture() { engine.AddSink(replica); }

  void CheckReplica() {
    FinishUpkeep();  // or looking at a key could expire it
    CheckInvariants();
    for (int db = 0; db < kDatabasesUsed; ++db) {
      Run([&](Database& database) { replica.CompareWith(database); }, db);
    }
  }

  Replica replica;
};

}  // namespace

TEST_CASE_METHOD(ReplicaFixture, "replaying the commits of random work rebuilds the data") {
  const uint64_t seed = GENERATE(1, 2, 3);
  CAPTURE(seed);
  Random random(seed);
  RandomWork work(random());
  const auto any_database = [&] { return static_cast<int>(random.Below(kDatabasesUsed)); };
  const auto change = [&](Database& db) {
    for (size_t left = 1 + random.Below(4); left > 0; --left) work.Step(db);
    Database other(transaction, any_database());
    if (random.Below(50) == 0) db.SwapWith(other);
    if (random.Below(300) == 0) other.Flush(random.Below(2) == 0);
  };
  engine.settings().maxmemory_policy = EvictionPolicy::kAllKeysLru;

  for (int step = 1; step <= 4000; ++step) {
    Run(change, any_database());
    clock.Advance(static_cast<Millis>(random.Below(20)));
    if (step % 100 == 0) CheckReplica();
    if (step % 500 == 0) {
      engine.memory().SetLimit(engine.memory().used() / 2);
      MakeRoom(transaction);
      engine.memory().SetLimit(0);
    }
  }
  CheckReplica();
  CHECK(replica.kinds_seen.size() == 7);
  CHECK(Counters().expired_keys > 0);
  CHECK(Counters().expired_parts > 0);
  CHECK(Counters().evicted_keys > 0);
}

TEST_CASE_METHOD(ReplicaFixture, "commits from many threads arrive in the order of their effects") {
  engine.settings().maxmemory_policy = EvictionPolicy::kAllKeysLru;
  engine.memory().SetLimit(256 << 10);
  const auto append_to_pairs = [&](uint64_t seed) {
    Random random(seed);
    Transaction own(engine);
    for (int step = 0; step < 3000; ++step) {
      if (engine.memory().over_ceiling()) MakeRoom(own);
      const std::array names = {Numbered("key", random.Below(100)), Numbered("key", step % 100)};
      ShardSet shards;
      for (const std::string& name : names) shards |= ShardSet::Of(engine.ShardOf(Key(name).hash));
      const TransactionScope scope(own, shards);
      Database db(own, 0);
      for (const std::string& name : names) {
        const size_t end = db.FindString(Key(name))->value_or("").size();
        db.WriteString(Key(name), end, Numbered("written by", seed), kUnnamedEvent);
      }
    }
  };
  {
    std::vector<std::jthread> threads;
    for (const uint64_t seed : {1, 2, 3, 4}) threads.emplace_back(append_to_pairs, seed);
  }
  CHECK(Counters().evicted_keys > 0);
  CheckReplica();
}

TEST_CASE_METHOD(ReplicaFixture,
                 "a transaction is one commit, and one that changes nothing is none") {
  Run([&](Database& db) {
    db.SetString(Key("first"), "1", kUnnamedEvent);
    db.SetString(Key("second"), "2", kUnnamedEvent);
    CHECK(replica.commit_sizes.empty());
  });
  Read("first");
  Delete("absent");
  Modify<Set>("absent", [](Set& set, const EditContext& context) { set.Remove("x", context); });
  CHECK(replica.commit_sizes == std::vector<size_t>{2});
}

}  // namespace spillway
