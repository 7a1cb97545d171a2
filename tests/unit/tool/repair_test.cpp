#include <catch2/catch.hpp>

#include "base/random.h"
#include "harness/system.h"
#include "tool/sample_file.h"

namespace spillway {
namespace {

using Catch::Contains;

struct Repair {
  std::string report;
  Strings saved;
};

Repair RepairOf(const SampleFile& sample) {
  const std::string before = compat::ReadFile(sample.path());
  const ToolRun run = Tool({"check", "--repair", sample.path()});
  INFO(run.out << run.err);
  REQUIRE(run.exit == ToolExit::kDone);
  REQUIRE(compat::ReadFile(sample.path()) == before);
  Repair repair{run.out, StringsOf(sample.repaired_path())};
  std::filesystem::remove(sample.repaired_path());
  return repair;
}

void Zero(const SampleFile& sample, uint64_t offset, uint64_t end) {
  sample.Overwrite(offset, std::string(end - offset, '\0'));
}

// Names that differ in one bit, and records of one size, so that damage can pass for another key
// or another boundary.
void WriteRound(SampleFile& sample, const std::string& round) {
  for (const char* key : {"k0", "k1", "k2", "k3"}) sample.Set(key, round).Commit();
  sample.Append("k1", "+").Commit();
  sample.Append("log", round).Commit();
  sample.Set("k2", "x" + round).Append("k1", "-").Set("far", round, 3).Commit();
  sample.Delete("k3").Commit();
  sample.Set("flushed" + round, round, 1).Commit();
  sample.Flush(1).Commit();
}

// Returns the offset of the index's one block.
uint64_t WriteEveryKindOfRecord(SampleFile& sample) {
  sample.Set("log", "").Set("folded", "").Set("linked", "").Commit();
  WriteRound(sample, "a");
  sample.Append("linked", "1").Set("named", "n").Commit();
  sample.Checkpoint();
  sample.Append("named", "1").Rename("named", "renamed").Commit();
  sample.Append("renamed", "2").Commit();
  for (int i = 0; i < 4; ++i) sample.Append("folded", std::string(60, 'f')).Commit();
  sample.Append("linked", "2").Commit();
  sample.Set("indexed", "old").Set("gone", "old").Commit();
  sample.Set("indexed", "new").Commit();
  sample.Delete("gone").Commit();
  sample.Checkpoint();
  return sample.file().last_checkpoint().index.offset;
}

void CheckAllAreCurrent(const Strings& saved, const SampleFile& sample) {
  for (const auto& [key, value] : saved) {
    CAPTURE(key);
    REQUIRE(sample.strings().contains(key));
    REQUIRE(value == sample.strings().at(key));
  }
}

TEST_CASE("A flipped byte is found, and costs no more than the keys of its commit") {
  SampleFile sample;
  const uint64_t block = WriteEveryKindOfRecord(sample);
  WriteRound(sample, "b");
  sample.Close();
  const std::string& bytes = sample.bytes();
  const uint64_t padding = bytes.find_last_not_of('\0', block - 1) + 1;
  const uint64_t after_padding = padding + 2 * sizeof(IndexBlock);

  Random random(1);
  for (uint64_t offset = 0; offset < bytes.size(); ++offset) {
    const bool in_block = offset >= block && offset < block + sizeof(IndexBlock);
    if (offset >= padding && offset < after_padding && (!in_block || offset % 500 != 0)) continue;
    const uint64_t mask = offset % 2 == 0 ? 1 << random.Below(8) : 1 + random.Below(255);
    sample.Overwrite(offset, {static_cast<char>(bytes[offset] ^ mask)});
    const Repair repair = RepairOf(sample);
    CAPTURE(offset, mask, repair.report);
    REQUIRE_THAT(repair.report, Contains("Damage at offset") && !Contains("Warning"));
    CheckAllAreCurrent(repair.saved, sample);

    std::set<std::string> at_risk;
    for (const SampleFile::Extent& commit : sample.commits()) {
      if (offset >= commit.offset && offset < commit.end) at_risk = commit.keys;
    }
    for (const auto& [key, value] : sample.strings()) {
      if (repair.saved.contains(key)) continue;
      REQUIRE(at_risk.contains(key));
      REQUIRE_THAT(repair.report,
                   Contains(fmt::format("Lost: key \"{}\" in database {}", key.substr(2), key[0])));
    }
  }
}

TEST_CASE("Under the index, damage of any shape brings back no stale value") {
  SampleFile sample;
  WriteEveryKindOfRecord(sample);
  WriteRound(sample, "b");
  sample.Checkpoint();
  sample.Close();
  const uint64_t indexed_through = sample.commits().back().end;
  Random random(2);
  for (const SampleFile::Extent& commit : sample.commits()) {
    for (const bool zeros : {true, false}) {
      const uint64_t offset = commit.offset + random.Below(commit.end - commit.offset);
      std::string junk(std::min(2 + random.Below(60), indexed_through - offset), '\0');
      for (char& byte : junk) byte = zeros ? '\0' : static_cast<char>(random());
      if (sample.bytes().substr(offset).starts_with(junk)) continue;
      sample.Overwrite(offset, junk);
      const Repair repair = RepairOf(sample);
      CAPTURE(offset, junk.size(), repair.report);
      CheckAllAreCurrent(repair.saved, sample);
      CHECK(repair.saved.size() + 5 >= sample.strings().size());
      CHECK_THAT(repair.report, !Contains("Warning"));
    }
  }
}

TEST_CASE("Damage that names no key is owned up to") {
  SampleFile sample;
  sample.Set("a", "old").Commit();
  sample.Checkpoint();
  const SampleFile::Extent wiped = sample.Set("a", "new").Commit();
  sample.Set("next", "1").Commit();
  sample.Set("last", "1").Commit();
  sample.Close();
  SECTION("wiped out") {
    Zero(sample, wiped.offset, wiped.end);
    const Repair repair = RepairOf(sample);
    CHECK_THAT(repair.report, Contains(fmt::format("were changed at offset {}", wiped.offset)));
    // The record that follows may be the end of a commit that began in the damage.
    CHECK(repair.saved == Strings{{"0:a", "old"}, {"0:last", "1"}});
  }
  SECTION("cut off") {
    sample.CutAt(wiped.offset + 3);
    const Repair repair = RepairOf(sample);
    CHECK_THAT(repair.report, Contains("the file ends") && Contains("older value"));
    CHECK(repair.saved == Strings{{"0:a", "old"}});
  }
}

TEST_CASE("Half a name is not reported as a lost key") {
  SampleFile sample;
  const SampleFile::Extent first = sample.Set("first", "1").Commit();
  const SampleFile::Extent second = sample.Set("second", "2").Commit();
  sample.Close();
  Zero(sample, first.end - 3, second.end);
  CHECK_THAT(RepairOf(sample).report, !Contains("Lost: ") && Contains("Warning"));
}

TEST_CASE("A link shows a missing change, and a fold makes up for one") {
  SampleFile sample;
  sample.Set("linked", "").Set("folded", "").Commit();
  const uint64_t offset = sample.Append("linked", "1").Commit().offset;
  const uint64_t end = sample.Append("folded", std::string(300, 'f')).Commit().end;
  sample.Set("next", "1").Commit();
  sample.Append("linked", "2").Commit();
  sample.Checkpoint();
  sample.Append("folded", "!").Commit();
  sample.Close();
  Zero(sample, offset, end);
  const Repair repair = RepairOf(sample);
  CHECK(repair.saved == Strings{{"0:folded", std::string(300, 'f') + "!"}});
  CHECK_THAT(repair.report, Contains("Lost: key \"linked\""));
}

TEST_CASE("A renamed value is saved unless damage may hide a change under its old name") {
  SampleFile sample;
  sample.Set("hurt", "1").Set("sound", "2").Set("moved", "3").Commit();
  const SampleFile::Extent wiped = sample.Append("hurt", "!").Commit();
  sample.Set("next", "1").Commit();
  sample.Rename("hurt", "hurt again").Rename("sound", "hurt").Rename("moved", "moved", 2).Commit();
  sample.Checkpoint();
  sample.Append("hurt", "+").Commit();
  sample.Close();
  CHECK_THAT(Tool({"check", sample.path()}).out, Contains("is sound"));
  Zero(sample, wiped.offset, wiped.end);
  const Repair repair = RepairOf(sample);
  CHECK(repair.saved == Strings{{"0:hurt", "2+"}, {"2:moved", "3"}});
  CHECK_THAT(repair.report, Contains("Lost: key \"hurt again\""));
}

TEST_CASE("A fold that covers none of its key's records does not replace them") {
  SampleFile sample;
  sample.Set("key", "true").Commit();
  ByteBuffer payload;
  payload.AppendVarint(sample.Set("other", "1").Commit().offset);
  payload.Append("false");
  ByteBuffer fold;
  AppendRecord(fold, {.kind = RecordKind::kFold, .key = "key", .payload = payload.view()},
               sample.file().log().seed());
  sample.Close();
  sample.Overwrite(sample.bytes().size(), std::string(fold.view()));
  const Repair repair = RepairOf(sample);
  CHECK(repair.saved == sample.strings());
  CHECK_THAT(repair.report, Contains("a record is malformed"));
}

TEST_CASE("Records inside a damaged value are not taken for the file's own") {
  SampleFile sample;
  sample.Set("a", "old").Commit();
  const std::string copy = compat::ReadFile(sample.path());
  sample.Set("a", "new").Commit();
  const SampleFile::Extent backup = sample.Set("backup", copy).Commit();
  sample.Set("b", "1").Commit();
  sample.Close();
  sample.Overwrite(backup.offset + 30, "damage");
  CHECK(RepairOf(sample).saved == Strings{{"0:a", "new"}, {"0:b", "1"}});
}

TEST_CASE("Reading resumes after a large stretch of noise") {
  SampleFile sample;
  Random random(3);
  std::string noise(300'000, '\0');
  for (char& byte : noise) byte = static_cast<char>(random());
  const SampleFile::Extent first = sample.Set("first", noise).Commit();
  sample.Set("second", noise).Commit();
  sample.Set("third", noise).Commit();
  sample.Close();
  Zero(sample, first.offset, first.offset + 20);
  const Repair repair = RepairOf(sample);
  CHECK_THAT(repair.report, Contains(fmt::format("{} bytes", first.end - first.offset)));
  CHECK(repair.saved == Strings{{"0:third", noise}});
}

TEST_CASE("The seed is derived from the records when the header is gone") {
  SampleFile sample;
  WriteEveryKindOfRecord(sample);
  sample.Close();
  Zero(sample, 0, FileHeader::kSize + GENERATE(0, 6));
  CHECK(Tool({"check", sample.path()}).exit == ToolExit::kDamaged);
  CHECK(RepairOf(sample).saved == sample.strings());
}

TEST_CASE("Repair writes over nothing, and says how to put its file in place") {
  SampleFile sample;
  sample.Set("a", "1").Commit();
  const SampleFile::Extent commit = sample.Set("b", "2").Commit();
  sample.Close();
  sample.Overwrite(commit.end - 1, "?");
  const std::string damaged = compat::ReadFile(sample.path());
  const std::string dangling = sample.path() + ".link";
  std::filesystem::create_symlink("nowhere", dangling);
  for (const std::string& taken : {sample.path(), dangling}) {
    const ToolRun run = Tool({"check", "--repair", "--output", taken, sample.path()});
    CHECK(run.exit == ToolExit::kFailed);
    CHECK_THAT(run.err, Contains("exists"));
  }
  CHECK(compat::ReadFile(sample.path()) == damaged);
  CHECK(sample.Listing().size() == 2);

  CHECK_THAT(Tool({"check", "--repair", sample.path()}).out,
             Contains(fmt::format("mv {} {}\n", sample.repaired_path(), sample.path())));
  CHECK(Tool({"check", "--repair", sample.path()}).exit == ToolExit::kFailed);
  CHECK(StringsOf(sample.repaired_path()) == Strings{{"0:a", "1"}});
}

}  // namespace
}  // namespace spillway
