#include "engine/commit_coalescing.h"

#include <algorithm>
#include <string>

#include <catch2/catch.hpp>

#include "engine/fixture.h"
#include "engine/random_renames.h"
#include "engine/random_work.h"
#include "engine/replica.h"
#include "types/list/list.h"

namespace spillway {
namespace {

// The data file counts keys by `replaces`, and leaves out a flush that does not have it.
class ReplacesChecker final : public ChangeSink {
 public:
  void Encode(const Commit& commit, Rope&, EncodedCommit&) override {
    for (size_t i = 0; i < commit.size(); ++i) {
      const Change change = commit[i];
      const Replica::Keys& keys = replica.databases.at(change.db);
      if (change.kind == Change::Kind::kPut)
        REQUIRE(change.replaces == keys.contains(std::string(change.key)));
      if (change.kind == Change::Kind::kFlush) REQUIRE((change.replaces || keys.empty()));
      Commit alone;
      alone.Add(change);
      replica.Apply(alone);
    }
  }

  Replica replica;
};

struct CoalescingFixture : EngineFixture {
  CoalescingFixture() { engine.AddSink(sink); }

  // Adds superseded bytes until the commit is rewritten.
  void Coalesce(Database& db) {
    const std::string filler(size_t{3} << 20, 'f');
    for (int rounds = 0; !CoalesceLargeCommit(transaction); ++rounds) {
      REQUIRE(rounds < 10);
      db.SetString(Key("filler"), filler, kUnnamedEvent);
      db.Delete(Key("filler"));
    }
  }

  void CheckReplica() {
    FinishUpkeep();
    for (int db = 0; db < kDatabasesUsed; ++db)
      Run([&](Database& database) { sink.replica.CompareWith(database); }, db);
  }

  ReplacesChecker sink;
};

}  // namespace

TEST_CASE_METHOD(CoalescingFixture, "a coalesced commit of random work has the same effect") {
  const uint64_t seed = GENERATE(1, 2);
  CAPTURE(seed);
  Random random(seed);
  RandomWork work(random());
  const auto any_database = [&] {
    return Database(transaction, static_cast<int>(random.Below(kDatabasesUsed)));
  };
  for (int round = 0; round < 30; ++round) {
    Run([&](Database& first) {
      for (size_t left = random.Below(400); left > 0; --left) {
        Database db = any_database();
        Database other = any_database();
        work.Step(db);
        if (random.Below(40) == 0) db.SwapWith(other);
        if (random.Below(300) == 0) other.Flush(/*in_background=*/false);
        if (random.Below(300) == 0) Coalesce(first);
      }
      Coalesce(first);
    });
    clock.Advance(static_cast<Millis>(random.Below(500)));
    if (round % 2 == 1) CheckReplica();
  }
}

TEST_CASE_METHOD(CoalescingFixture, "a coalesced commit of random renames has the same effect") {
  Random random(1);
  for (int round = 0; round < 60; ++round) {
    CAPTURE(round);
    Run([&](Database& first) {
      for (int part = 0; part <= round % 2; ++part) {
        for (size_t left = random.Below(80); left > 0; --left) RenameAtRandom(transaction, random);
        Coalesce(first);
      }
    });
    CheckReplica();
  }
}

TEST_CASE_METHOD(CoalescingFixture, "coalescing does not turn a rename into a put of its value") {
  Write("old", std::string(100'000, 'v'));
  const size_t before = sink.replica.payload_bytes;
  Run([&](Database& db) {
    REQUIRE_OK(db.Move(Key("old"), db, Key("new")));
    Coalesce(db);
  });
  CHECK(sink.replica.payload_bytes == before);
  CheckReplica();
}

TEST_CASE_METHOD(CoalescingFixture, "a flush still counts when the deletes before it are dropped") {
  Write("old", "v");
  Run([&](Database& db) {
    db.Delete(Key("old"));
    db.Flush(/*in_background=*/false);
    Coalesce(db);
  });
  CheckReplica();
}

TEST_CASE_METHOD(CoalescingFixture, "a commit stays in proportion to the data that it changes") {
  const std::string item(size_t{1} << 20, 'i');
  size_t largest = 0;
  Run([&](Database& db) {
    for (int i = 0; i < 100; ++i) {
      {
        Edit<List> list = *db.EditOrCreate<List>(Key("list"));
        list->Push(ListEnd::kBack, item, list.context());
        if (i > 0) list->Drop(ListEnd::kFront, 1, list.context());
        list.Report(kUnnamedEvent);
      }
      largest = std::max(largest, transaction.commit().bytes());
      CoalesceLargeCommit(transaction);
    }
  });
  CHECK(largest < 10 * item.size());
  CheckReplica();
}

}  // namespace spillway
