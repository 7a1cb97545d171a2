#include <array>

#include "backends/cold_store_contract.h"
#include "backends/file/backed_engine.h"
#include "backends/file/started_file.h"
#include "engine/commit_coalescing.h"
#include "engine/random_renames.h"

namespace spillway {
namespace {

void RenameKey(Database& db, std::string_view from, std::string_view to) {
  REQUIRE_OK(db.Move(Key(from), db, Key(to)));
}

void DamageFirst(File& file, const std::string& bytes, std::string_view text) {
  const size_t at = bytes.find(text);
  REQUIRE(at != std::string::npos);
  REQUIRE_OK(file.Write(at, "?"));
}

TEST_CASE("A file follows renames through checkpoints, compactions and restarts") {
  const uint64_t seed = GENERATE(range(0, 4));
  StartedFile started(seed);
  DrivenFile& file = started.file;
  History& history = started.history;
  Random random(seed);
  while (history.size() < 400) {
    CAPTURE(seed, history.size());
    REQUIRE_OK(file.WriteThrough(history.AddRenames(random.Below(10))));
    const uint64_t choice = random.Below(10);
    if (choice < 4) REQUIRE_OK(file.Checkpoint());
    if (choice == 4) REQUIRE_OK(file.Compact(history.AddRenames(6)));
    // A failed checkpoint leaves its tail frozen, and perhaps some of its slots changed.
    if (choice == 5) {
      started.disk.FailOnce(DiskCall::kWrite, Fault::kPlain, static_cast<int>(random.Below(8)));
      file.Checkpoint().IgnoreError();
      started.disk.Heal();
    }
    if (random.Below(4) == 0) REQUIRE_OK(file.Start());
    REQUIRE(Must(history.PrefixIn(file.file())) == history.size());
  }
}

TEST_CASE_METHOD(StartedFile, "A rename of a huge value writes tens of bytes, with its link") {
  history.AddKeys(0, 1, std::string(1'000'000, 'v'));
  IndexAll();
  const uint64_t before = end();
  history.Add([](Database& db) { RenameKey(db, Numbered("key", 0), "new"); });
  IndexAll();
  REQUIRE(end() - before < 200);
  REQUIRE(DeadBytes(file.file().last_checkpoint()) < 20'000);
}

TEST_CASE_METHOD(StartedFile, "A kill in a checkpoint of swapped names needs no rebuild") {
  history.AddKeys(0, 1, "first");
  history.AddKeys(1, 1, "second");
  IndexAll();
  const uint64_t index = file.file().last_checkpoint().index.offset;
  REQUIRE_OK(file.WriteThrough(history.Add([](Database& db) {
    RenameKey(db, Numbered("key", 0), "aside");
    RenameKey(db, Numbered("key", 1), Numbered("key", 0));
    RenameKey(db, "aside", Numbered("key", 1));
  })));
  // The second sync follows the changes to the index.
  for (int kills = 0; kills < 2; ++kills) {
    disk.FailOnce(DiskCall::kSync, Fault::kPlain, /*spared=*/1);
    REQUIRE_FALSE(file.Checkpoint().ok());
    REQUIRE_OK(file.Start());
  }
  IndexAll();
  REQUIRE(file.file().last_checkpoint().index.offset == index);
}

TEST_CASE_METHOD(StartedFile, "The index is rebuilt if the note of a rename's source is damaged") {
  history.AddKeys(0, 2);
  IndexAll();
  const uint64_t index = file.file().last_checkpoint().index.offset;
  const bool set_again = GENERATE(false, true);
  uint64_t offset = end();
  REQUIRE_OK(file.WriteThrough(history.Add([&](Database& db) {
    RenameKey(db, Numbered("key", 0), "new");
    if (set_again) db.SetString(Key(Numbered("key", 0)), "other", kUnnamedEvent);
  })));
  disk.FailOnce(DiskCall::kSync, Fault::kPlain, /*spared=*/1);
  REQUIRE_FALSE(file.Checkpoint().ok());
  RecordReader reader(file.file().view(), RecordReader::kSequential);
  while (Must(reader.Read(offset)).kind != RecordKind::kRenameSources)
    offset = Must(reader.Read(offset)).next;
  DiskImage image = disk.AfterKill();
  image[kDataPath][Must(reader.Read(offset)).next - 1] ^= 1;

  SimulatedDisk damaged(image);
  DrivenFile reopened(history, damaged);
  REQUIRE_OK(reopened.Start());
  REQUIRE(reopened.written() == history.size());
  REQUIRE(reopened.file().last_checkpoint().index.offset != index);
}

TEST_CASE_METHOD(StartedFile, "A damaged value is reported under its new name, with its TTL") {
  constexpr Millis kFar = 4'000'000'000'000;
  history.Add(
      [&](Database& db) { db.SetString(Key("old"), "a value", kUnnamedEvent, Expiry::At(kFar)); });
  if (GENERATE(false, true)) IndexAll();
  REQUIRE_OK(file.WriteThrough(history.Add([](Database& db) { RenameKey(db, "old", "new"); })));
  REQUIRE_OK(file.Sync());
  DamageFirst(file.file().log().file(), disk.AfterKill().at(kDataPath), "a value");
  for (int stage = 0; stage < 3; ++stage) {
    CAPTURE(stage);
    if (stage == 1) REQUIRE_OK(file.Checkpoint());
    if (stage == 2) REQUIRE_OK(file.Compact());
    const DamagedKey key = DamagedKeyIn(file.file().Find(0, "new").status()).value();
    REQUIRE(key.name == "new");
    REQUIRE(key.expiry_time == kFar);
    REQUIRE_FALSE(Must(file.file().Find(0, "old")));
  }
}

TEST_CASE_METHOD(BackedEngine, "A damaged value that RAM has under a new name is written again") {
  REQUIRE_OK(Create());
  backend.housekeeper().Stop();
  Write("old", "a value");
  Run([](Database& db) {
    RenameKey(db, "old", "between");
    RenameKey(db, "between", "new");
  });
  Write("old", "another");
  REQUIRE_OK(backend.Sync());
  DamageFirst(backend.file()->log().file(), disk.AfterKill().at(kDataPath), "a value");
  backend.StopLoading();
  REQUIRE_OK(Close());
  REQUIRE(Difference(ContentsAfterStart(disk.AfterKill()), ContentsOf(transaction)).empty());
}

TEST_CASE_METHOD(StartedFile, "A compaction reports each new name of a value that it left out") {
  struct Listener final : DamageListener {
    void OnDamagedRecord(uint64_t, const Record&) override {}
    void OnValueLeftOut(const Record& record) override { names.emplace_back(record.key); }
    void OnIndexRebuilt() override {}

    std::vector<std::string> names;
  } listener;
  history.Add([](Database& db) {
    db.SetString(Key("old"), "a value", kUnnamedEvent);
    db.SetString(Key("sound"), "another", kUnnamedEvent);
  });
  IndexAll();
  DamageFirst(file.file().log().file(), disk.AfterKill().at(kDataPath), "a value");
  file.file().damage().ReportTo(&listener);
  DraftFile draft(disk, kDataPath, /*scratch=*/false);
  Compaction compaction(file.file(), draft);
  REQUIRE_OK(compaction.CopyLiveKeys([](double) { return true; }));
  REQUIRE_OK(file.WriteThrough(history.Add([](Database& db) {
    RenameKey(db, "old", "new");
    RenameKey(db, "sound", "old");
    RenameKey(db, "old", "new");
    RenameKey(db, "new", "last");
  })));
  REQUIRE_OK(compaction.CatchUp(TailSize::Unbounded()));
  REQUIRE(listener.names == std::vector<std::string>{"old", "new"});
  REQUIRE(Must(compaction.file().Find(0, "last"))->value.text == "another");
}

// Adds superseded bytes, so that the commit is rewritten if it can be.
bool TryToCoalesce(Transaction& transaction) {
  Database db(transaction, 3);
  db.SetString(Key("filler"), std::string(size_t{9} << 20, 'f'), kUnnamedEvent);
  db.Delete(Key("filler"));
  return CoalesceLargeCommit(transaction);
}

TEST_CASE_METHOD(BackedEngine,
                 "Renames of cold values have the same effect in a coalesced commit") {
  REQUIRE_OK(Create());
  engine.SpillTo(backend);
  ColdStoreContract tier(*this);
  EngineFixture model;
  std::array randoms = {Random(1), Random(1)};
  int coalesced = 0;
  for (int round = 0; round < 40; ++round) {
    CAPTURE(round);
    tier.SpillAll();
    const TransactionScope model_scope(model.transaction, model.engine.all_shards());
    const TransactionScope scope(transaction, engine.all_shards());
    for (int step = 0; step < 40; ++step) {
      REQUIRE(RenameAtRandom(transaction, randoms[0]) ==
              RenameAtRandom(model.transaction, randoms[1]));
      if (step == round) coalesced += TryToCoalesce(transaction) ? 1 : 0;
    }
  }
  REQUIRE(coalesced > 20);
  const Contents expected = ContentsOf(model.transaction);
  REQUIRE(Difference(ContentsOf(transaction), expected).empty());
  REQUIRE_OK(backend.Sync());
  REQUIRE(Must(ContentsOf(*backend.file())) == expected);
}

}  // namespace
}  // namespace spillway
