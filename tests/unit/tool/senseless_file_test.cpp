// Files whose checksums are right, but whose records make no sense.

#include <catch2/catch.hpp>

#include "backends/file/recovery.h"
#include "harness/require_ok.h"
#include "tool/sample_file.h"
#include "types/set/set.h"

namespace spillway {
namespace {

using Catch::Contains;

constexpr uint64_t kSmallFile = 64 << 10;

struct ReopeningFixture {
  RecoveredFile Reopen(const SampleFile& sample) {
    return Must(RecoverDataFile(files, sample.path(), FileSystem::Mode::kWrite, limits));
  }

  PosixFileSystem files;
  PackingLimits limits;
};

TEST_CASE("A collection without elements is damage, and is never served") {
  const Type type = GENERATE(Type::kList, Type::kSet, Type::kSortedSet, Type::kHash);
  SampleFile sample;
  sample.Set("sound", "value")
      .Add({.kind = RecordKind::kPut, .type = type, .key = "empty"})
      .Commit();
  ByteBuffer added;
  ByteBuffer removed;
  Journal(&added).Record(SetOperation::kAdd, std::string_view("member"));
  Journal(&removed).Record(SetOperation::kRemove, std::string_view("member"));
  sample.Add(
      {.kind = RecordKind::kPut, .type = Type::kSet, .key = "emptied", .payload = added.view()});
  sample.Add(
      {.kind = RecordKind::kEdit, .type = Type::kSet, .key = "emptied", .payload = removed.view()});
  sample.Commit();
  for (const char* key : {"empty", "emptied"})
    CHECK(Mentions(sample.file().Find(0, key).status(), "leave its collection empty"));
  sample.Close();
  CHECK_THAT(Tool({"check", "--repair", sample.path()}).out, Contains("Lost: key \"empty\""));
  CHECK(StringsOf(sample.repaired_path()) == sample.strings());
}

TEST_CASE("A rename without a source is damage, and makes no key") {
  SampleFile sample;
  sample.Set("sound", "value").Commit();
  sample.Checkpoint();
  if (GENERATE(false, true)) sample.Delete("absent");
  sample.Add({.kind = RecordKind::kRename, .key = "orphan"}).Commit();
  sample.Close();
  CHECK(Tool({"check", sample.path()}).exit == ToolExit::kDamaged);
  CHECK_THAT(Tool({"check", "--repair", sample.path()}).out, Contains("Lost: key \"orphan\""));
  CHECK(StringsOf(sample.repaired_path()) == sample.strings());
}

TEST_CASE("Deletes of keys that never were do not make the count wrap around") {
  SampleFile sample;
  sample.Set("key", "value").Delete("absent").Delete("missing").Commit();
  REQUIRE(Must(sample.file().ReadCatalog()).keys() <= 1);
  sample.Checkpoint();
  CHECK(sample.file().log().end() < kSmallFile);
}

TEST_CASE_METHOD(ReopeningFixture,
                 "A checkpoint that counts more than the file can hold is not believed") {
  SampleFile sample;
  sample.Set("key", "value").Commit();
  sample.Checkpoint();
  Checkpoint false_one = sample.file().last_checkpoint();
  (GENERATE(false, true) ? false_one.index.slots_used : false_one.catalog.totals[0].keys) = 1 << 20;
  REQUIRE_OK(false_one.Write(sample.file().log(), 0));
  sample.Set("other", "value").Commit();
  sample.Close();

  const RecoveredFile opened = Reopen(sample);
  CHECK(opened.index_rebuilt);
  REQUIRE_OK(opened.file->WriteCheckpoint());
  CHECK(Must(opened.file->ReadCatalog()).keys() == 2);
  CHECK(opened.file->log().end() < kSmallFile);
}

TEST_CASE_METHOD(ReopeningFixture,
                 "The size that a checkpoint gives to an absent index is ignored") {
  SampleFile sample;
  Checkpoint false_one = sample.file().last_checkpoint();
  REQUIRE(!false_one.index.exists());
  false_one.index.block_bits = false_one.index.base_bits = 4;
  REQUIRE_OK(false_one.Write(sample.file().log(), 0));
  sample.Set("key", "value").Commit();
  sample.Close();
  {
    const RecoveredFile opened = Reopen(sample);
    REQUIRE_OK(opened.file->WriteCheckpoint());
    CHECK(opened.file->log().end() < kSmallFile);
  }
  CHECK(StringsOf(sample.path()) == sample.strings());
}

TEST_CASE("An index block that is full of one tag does not grow the index without end") {
  SampleFile sample;
  const uint64_t offset = sample.Set("key", "value").Commit().offset;
  sample.Checkpoint();
  LogFile& log = sample.file().log();
  const IndexLayout index = sample.file().last_checkpoint().index;
  IndexBlock full;
  while (full.Insert({index.TagOf(KeyFingerprinter(log.seed())(0, "other").hash), offset})) {
  }
  REQUIRE_OK(index.Write(log.view(), 0, {&full, 1}));
  sample.Set("other", "value").Commit();
  CHECK(Mentions(sample.file().WriteCheckpoint(), "full of false slots"));
  CHECK(log.end() < 4 << 20);
}

TEST_CASE("Check finds a false slot of a key that the tail has replaced or deleted") {
  SampleFile sample;
  const uint64_t older = sample.Set("key", "older").Commit().offset;
  const uint64_t edit = sample.Append("key", "!").Commit().offset;
  const uint64_t indexed = sample.Set("key", "old").Commit().offset;
  sample.Checkpoint();
  (GENERATE(false, true) ? sample.Set("key", "new") : sample.Delete("key")).Commit();

  LogFile& log = sample.file().log();
  const IndexLayout index = sample.file().last_checkpoint().index;
  const uint32_t tag = index.TagOf(KeyFingerprinter(log.seed())(0, "key").hash);
  IndexBlock block;
  SECTION("under another tag") { block.Insert({tag ^ 1, indexed}); }
  SECTION("to a record that starts no chain") { block.Insert({tag, edit}); }
  SECTION("beside the true one") {
    block.Insert({tag, indexed});
    block.Insert({tag, older});
  }
  REQUIRE_OK(index.Write(log.view(), 0, {&block, 1}));
  sample.Close();

  const ToolRun run = Tool({"check", sample.path()});
  CHECK(run.exit == ToolExit::kDamaged);
  CHECK_THAT(run.out, Contains("The index has 1 false slot"));
  REQUIRE(Tool({"check", "--repair", sample.path()}).exit == ToolExit::kDone);
  CHECK(StringsOf(sample.repaired_path()) == sample.strings());
}

TEST_CASE("Slots that an unfinished checkpoint has moved into the tail are not false") {
  SampleFile sample;
  sample.Set("replaced", "old").Set("edited", "old").Set("deleted", "old").Set("flushed", "old", 1);
  sample.Commit();
  sample.Checkpoint();
  LogFile& log = sample.file().log();
  const uint64_t finished = log.header().checkpoint;
  sample.Set("replaced", "new").Append("edited", "!").Delete("deleted").Set("added", "new");
  sample.Flush(1).Commit();
  sample.Checkpoint();
  REQUIRE_OK(log.SetCheckpoint(finished));
  REQUIRE_OK(log.SetIndexInFlux());
  sample.Close();
  CHECK_THAT(Tool({"check", sample.path()}).out, Contains("is sound"));
}

}  // namespace
}  // namespace spillway
