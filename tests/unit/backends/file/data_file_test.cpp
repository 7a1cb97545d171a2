#include "backends/file/started_file.h"
#include "backends/file/upkeep/compaction.h"
#include "types/list/list.h"

namespace spillway {
namespace {

void Push(Database& db, size_t items) {
  Edit<List> list = Must(db.EditOrCreate<List>(Key("list")));
  for (; items > 0; --items)
    list->Push(ListEnd::kBack, Numbered("item", list->size()), list.context());
  list.Report(kUnnamedEvent);
}

// The kind of record that the index has for the list.
RecordKind HeadOfList(DataFile& file) {
  RecordReader reader(file.log().view(), RecordReader::kScattered);
  for (OffsetQueue heads = Must(file.ListKeys()).heads; !heads.empty();) {
    const StoredRecord head = Must(reader.Read(heads.TakeLowest()));
    if (head.key == "list") return head.kind;
  }
  return RecordKind::kDelete;
}

TEST_CASE("A file matches the engine through checkpoints, compactions and restarts") {
  const uint64_t seed = GENERATE(range(0, 3));
  StartedFile started(seed);
  DrivenFile& file = started.file;
  History& history = started.history;
  Random random(seed);
  while (history.size() < 250) {
    CAPTURE(seed, history.size());
    REQUIRE_OK(file.WriteThrough(history.AddRandom(random.Below(12))));
    const uint64_t choice = random.Below(10);
    if (choice < 5) REQUIRE_OK(file.Checkpoint());
    if (choice == 5) REQUIRE_OK(file.Compact(history.AddRandom(4)));
    if (choice == 6) file.file().ReleaseWorkspace();
    if (random.Below(4) == 0) REQUIRE_OK(file.Start());
    REQUIRE(Must(history.PrefixIn(file.file())) == history.size());
  }
}

TEST_CASE_METHOD(StartedFile, "A checkpoint that had no room indexes no key flushed since") {
  const auto fill = [](Database& db) {
    for (size_t i = 0; i < 1000; ++i) db.SetString(Key(Numbered("key", i)), "v", kUnnamedEvent);
  };
  REQUIRE_OK(file.WriteThrough(history.Add(fill)));
  REQUIRE_OK(file.file().log().ReleaseReserve());
  disk.FailEvery(DiskCall::kReserve);
  REQUIRE_FALSE(file.Checkpoint().ok());
  disk.Heal();
  history.Add([](Database& db) { db.Flush(false); });
  IndexAll();
  REQUIRE(file.file().last_checkpoint().index.blocks() == 1);
  history.AddRandom(20);
  IndexAll();
}

TEST_CASE_METHOD(StartedFile, "A push on a huge list writes tens of bytes") {
  history.Add([](Database& db) { Push(db, 50'000); });
  IndexAll();
  const uint64_t before = end();
  REQUIRE_OK(file.WriteThrough(history.Add([](Database& db) { Push(db, 1); })));
  // With the record that numbers the commit.
  REQUIRE(end() - before < 60);
  IndexAll();
  REQUIRE(end() - before < 160);
  REQUIRE(HeadOfList(file.file()) == RecordKind::kLink);
}

TEST_CASE_METHOD(StartedFile, "A chain is folded when it outgrows its value, and by compaction") {
  const auto head_after_pushing = [&](size_t items) {
    history.Add([&](Database& db) { Push(db, items); });
    IndexAll();
    return HeadOfList(file.file());
  };
  REQUIRE(head_after_pushing(100) == RecordKind::kPut);
  REQUIRE(head_after_pushing(40) == RecordKind::kLink);
  REQUIRE(head_after_pushing(40) == RecordKind::kLink);
  REQUIRE(head_after_pushing(40) == RecordKind::kFold);
  REQUIRE(head_after_pushing(40) == RecordKind::kLink);
  REQUIRE_OK(file.Compact());
  REQUIRE(HeadOfList(file.file()) == RecordKind::kPut);
  REQUIRE(Must(history.PrefixIn(file.file())) == history.size());
}

TEST_CASE_METHOD(StartedFile, "Damage to one value does not keep other keys out of the index") {
  const uint64_t start = end();
  history.Add([](Database& db) { Push(db, 100); });
  IndexAll();
  REQUIRE_OK(file.file().log().file().Write(start + 500, "damage"));
  REQUIRE_OK(file.WriteThrough(history.Add([](Database& db) { Push(db, 200); })));
  REQUIRE_OK(file.Checkpoint());
  REQUIRE(absl::IsDataLoss(file.file().Find(0, "list").status()));

  history.Add([](Database& db) { db.Delete(Key("list")); });
  IndexAll();
}

TEST_CASE_METHOD(StartedFile, "Compaction gives back the space that the checkpoint calls dead") {
  constexpr uint64_t kBookkeeping = 3 * sizeof(IndexBlock);
  for (char round = 'a'; round < 'f'; ++round) {
    history.AddKeys(0, 100, std::string(1000, round));
    IndexAll();
  }
  const Checkpoint checkpoint = file.file().last_checkpoint();
  REQUIRE(DeadBytes(checkpoint) > 400'000);
  REQUIRE_OK(file.Compact());
  REQUIRE(end() >= CompactedSize(checkpoint));
  REQUIRE(end() < CompactedSize(checkpoint) + kBookkeeping);
  REQUIRE(DeadBytes(file.file().last_checkpoint()) == 0);
  REQUIRE(Must(CommitsIn(disk.AfterPowerCut(), history)) == history.size());
}

TEST_CASE_METHOD(StartedFile, "Compaction catches up with more commits than writers wait for") {
  history.AddKeys(0, 10);
  IndexAll();
  for (char round = 'a'; round < 'e'; ++round) history.AddKeys(5, 10, std::string(20'000, round));
  REQUIRE_OK(file.Compact(history.size()));
  REQUIRE(Must(CommitsIn(disk.AfterPowerCut(), history)) == history.size());
}

}  // namespace
}  // namespace spillway
