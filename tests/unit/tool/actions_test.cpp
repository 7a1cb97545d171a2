#include <catch2/catch.hpp>

#include "backends/file/format/file_hashes.h"
#include "base/memory/bytes.h"
#include "harness/system.h"
#include "tool/sample_file.h"

namespace spillway {
namespace {

using Catch::Contains;
using Words = std::vector<std::string>;

std::vector<Words> EveryAction(const std::string& path) {
  return {{"inspect", path}, {"check", path}, {"check", "--repair", path}, {"compact", path}};
}

TEST_CASE("Wrong usage is named, and help is at hand") {
  const auto [arguments, complaint] = GENERATE(table<Words, std::string>({
      {Words(), "say what to do"},
      {Words{"mend", "file"}, "unknown action 'mend'"},
      {Words{"check"}, "FILE is required"},
      {Words{"check", "one", "two"}, "not expected: two"},
      {Words{"check", "--fix", "file"}, "not expected: --fix"},
      {Words{"compact", "--repair", "file"}, "not expected: --repair"},
      {Words{"check", "--output", "new", "file"}, "--output requires --repair"},
      {Words{"check", "--repair", "file", "--output"}, "--output: 1 required"},
  }));
  const ToolRun run = Tool(arguments);
  CHECK(run.exit == ToolExit::kMisused);
  CHECK_THAT(run.err, Contains(complaint));
  CHECK(run.out.empty());
  CHECK_THAT(Tool({"check", "--help"}).out, Contains("Usage: spillway-tool"));
  CHECK_THAT(Tool({"--version"}).out, Contains("file format 3"));
}

TEST_CASE("Every action refuses what is not its to work on, and leaves it untouched") {
  SampleFile sample;
  sample.Set("key", "value").Commit();
  std::string path = sample.path();
  std::string complaint;
  SECTION("a file in use") { complaint = "in use by another process"; }
  SECTION("no file") {
    path += ".missing";
    complaint = "No such file";
  }
  SECTION("a link to itself") {
    path += ".link";
    std::filesystem::create_symlink(path, path);
    complaint = "Too many levels of symbolic links";
  }
  SECTION("a directory") {
    path = std::filesystem::path(path).parent_path();
    complaint = "not a regular file";
  }
  SECTION("an empty file") {
    sample.Close();
    sample.CutAt(0);
    complaint = "not a Spillway data file";
  }
  SECTION("another kind of file") {
    sample.Close();
    sample.Overwrite(0, "REDIS0011" + std::string(1000, '\1'));
    complaint = "not a Spillway data file";
  }
  SECTION("a newer version") {
    sample.Close();
    std::string header = sample.bytes().substr(0, FileHeader::kSize);
    header[8] = 99;
    StoreLittleEndian(&header[92], FileChecksum(header.substr(0, 92), 0));
    sample.Overwrite(0, header);
    complaint = "format version 99";
  }
  const std::string before = compat::ReadFile(sample.path());
  const std::set<std::string> names = sample.Listing();
  for (const Words& arguments : EveryAction(path)) {
    const ToolRun run = Tool(arguments);
    CHECK(run.exit == ToolExit::kFailed);
    CHECK_THAT(run.err, Contains(complaint));
  }
  CHECK(compat::ReadFile(sample.path()) == before);
  CHECK(sample.Listing() == names);
}

TEST_CASE("Looking at a sound file changes nothing, and shows progress only on a terminal") {
  SampleFile sample;
  sample.Set("a", "1").Set("b", "2").Set("c", "3", 5).Commit();
  sample.Checkpoint();
  sample.Delete("a").Commit();
  sample.Close();

  const ToolRun inspected = Tool({"inspect", sample.path()});
  CHECK(inspected.exit == ToolExit::kDone);
  CHECK_THAT(inspected.out, Contains("3 slots in 1 block") && Contains("1 record, ") &&
                                Contains("keys:            2\n  db0:           1\n  db5:"));
  const ToolRun checked = Tool({"check", sample.path()});
  CHECK(checked.exit == ToolExit::kDone);
  CHECK_THAT(checked.out, Contains("is sound: 8 records, 2 keys"));
  CHECK(checked.err.empty());
  CHECK_THAT(Tool({"check", sample.path()}, true).err,
             Contains("Reading records: ") && Catch::EndsWith("\r\x1b[K"));
  CHECK_THAT(Tool({"check", "--repair", sample.path()}).out, Contains("nothing to repair"));
  CHECK(compat::ReadFile(sample.path()) == sample.bytes());
  CHECK(sample.Listing().size() == 1);
}

TEST_CASE("A commit that a crash cut short is no damage") {
  SampleFile sample;
  sample.Set("a", "old").Commit();
  const SampleFile::Extent torn = sample.Set("a", "new").Set("b", "new").Commit();
  sample.Crash();
  for (uint64_t size = torn.offset + 1; size < torn.end; ++size) {
    sample.CutAt(size);
    const ToolRun run = Tool({"check", sample.path()});
    CHECK(run.exit == ToolExit::kDone);
    CHECK_THAT(run.out, Contains(fmt::format("at offset {}, which", torn.offset)));
    CHECK_THAT(run.out, Contains("1 key."));
  }
}

TEST_CASE("Check finds faults that no checksum shows") {
  SampleFile sample;
  sample.Set("a", "1").Set("b", "2").Commit();
  sample.Checkpoint();
  std::string fault;
  SECTION("an operation that does not apply") {
    sample.Add({.kind = RecordKind::kEdit, .key = "a", .payload = "\x7f"}).Commit();
    fault = "The records of 1 key make no value";
  }
  SECTION("a wrong count") {
    sample.Add({.kind = RecordKind::kPut, .replaces = true, .key = "c"}).Commit();
    fault = "The records hold 3 keys, but the index leads to 3 and the file's own count is 2";
  }
  SECTION("an index that has missed a change") {
    const IndexLayout index = sample.file().last_checkpoint().index;
    IndexBlock block;
    REQUIRE(index.Read(sample.file().log().view(), 0, {&block, 1}).ok());
    sample.Append("a", "1").Commit();
    sample.Checkpoint();
    REQUIRE(index.Write(sample.file().log().view(), 0, {&block, 1}).ok());
    fault = "The index is wrong for 1 key";
  }
  sample.Close();
  const ToolRun run = Tool({"check", sample.path()});
  CHECK(run.exit == ToolExit::kDamaged);
  CHECK_THAT(run.out, Contains(fault));
  CHECK(Tool({"check", "--repair", sample.path()}).exit == ToolExit::kDone);
  CHECK(Tool({"check", sample.repaired_path()}).exit == ToolExit::kDone);
}

TEST_CASE("Compacting keeps every value, the file's mode and a link to it") {
  namespace fs = std::filesystem;
  SampleFile sample;
  for (char round = 'a'; round <= 'z'; ++round) {
    sample.Set("large", std::string(4000, round)).Set("other", "1", 3).Commit();
    if (round == 'k') sample.Checkpoint();
  }
  sample.Append("large", "!").Commit();
  sample.Close();
  const fs::perms mode = fs::perms::owner_read | fs::perms::owner_write | fs::perms::group_read;
  fs::permissions(sample.path(), mode);
  const std::string link = sample.path() + ".link";
  fs::create_symlink(sample.path(), link);

  CHECK(Tool({"compact", link}).exit == ToolExit::kDone);
  CHECK(fs::file_size(sample.path()) < sample.bytes().size() / 4);
  CHECK(StringsOf(sample.path()) == sample.strings());
  CHECK(Tool({"check", sample.path()}).exit == ToolExit::kDone);
  CHECK(fs::status(sample.path()).permissions() == mode);
  CHECK(fs::is_symlink(link));
  CHECK(sample.Listing().size() == 2);
}

TEST_CASE("Compacting stops at damage that names no key") {
  SampleFile sample;
  const SampleFile::Extent commit = sample.Set("key", "value").Commit();
  sample.Checkpoint();
  sample.Close();
  sample.Overwrite(commit.end - 6, "??");
  const std::string before = compat::ReadFile(sample.path());
  const ToolRun run = Tool({"compact", sample.path()});
  CHECK(run.exit == ToolExit::kDamaged);
  CHECK_THAT(run.err, Contains(fmt::format("offset {}", commit.offset)));
  CHECK(compat::ReadFile(sample.path()) == before);
  CHECK(sample.Listing().size() == 1);
}

}  // namespace
}  // namespace spillway
