#include "backends/file/started_file.h"

namespace spillway {
namespace {

// A file with a whole value, a link and a fold in its index, and then a tail of two commits.
struct SampleFile : StartedFile {
  SampleFile() {
    const auto append = [&](const char* key, size_t bytes) {
      history.Add([&](Database& db) {
        db.WriteString(Key(key), 1, std::string(bytes, 'x'), kUnnamedEvent);
      });
    };
    history.AddKeys(0, 3);
    append("linked", 10);
    append("folded", 260);
    IndexAll();
    indexed_end = end();
    REQUIRE_OK(file.WriteThrough(history.AddKeys(2, 2, "tail")));
    last_commit = end();
    append("linked", 20);
    REQUIRE_OK(file.WriteThrough(history.size()));
  }

  std::string bytes() const { return disk.AfterKill().at(kDataPath); }

  uint64_t indexed_end = 0;
  uint64_t last_commit = 0;
};

uint64_t OffsetIn(const absl::Status& damage) {
  constexpr std::string_view kWords = "offset ";
  REQUIRE(Mentions(damage, kWords));
  return std::stoull(
      std::string(Message(damage).substr(Message(damage).find(kWords) + kWords.size())));
}

TEST_CASE_METHOD(SampleFile, "A tail that is torn at any byte is cut back to a whole commit") {
  if (GENERATE(false, true)) REQUIRE_OK(file.Sync());
  const std::string whole = bytes();
  for (size_t size = indexed_end; size < whole.size(); ++size) {
    CAPTURE(size);
    SimulatedDisk torn({{kDataPath, whole.substr(0, size)}});
    DrivenFile reopened(history, torn);
    REQUIRE_OK(reopened.Start());
    const uint64_t kept = size < last_commit ? indexed_end : last_commit;
    REQUIRE(reopened.written() == history.size() - (size < last_commit ? 2 : 1));
    REQUIRE(reopened.recovery().torn_offset == kept);
    REQUIRE(reopened.recovery().torn_bytes == size - kept);
    REQUIRE(torn.AfterPowerCut().at(kDataPath).size() == kept);
  }
}

TEST_CASE_METHOD(SampleFile, "Zeros or rubbish after the last commit are cut") {
  const std::string rubbish(GENERATE(1, 5, 5000), GENERATE('\0', 'x', '\xff'));
  REQUIRE(Must(CommitsIn({{kDataPath, bytes() + rubbish}}, history)) == history.size());
}

TEST_CASE_METHOD(SampleFile, "A file that has lost its checkpoint has its index rebuilt") {
  SimulatedDisk shortened({{kDataPath, bytes().substr(0, indexed_end - 1)}});
  DrivenFile reopened(history, shortened);
  REQUIRE_OK(reopened.Start());
  REQUIRE(reopened.recovery().index_rebuilt);
  REQUIRE(reopened.written() == history.size() - 2);
}

TEST_CASE_METHOD(SampleFile, "Opening to read ignores a torn tail and writes nothing") {
  const DiskImage image = {{kDataPath, bytes().substr(0, last_commit + 3)}};
  SimulatedDisk torn(image);
  const PackingLimits limits;
  const RecoveredFile opened =
      Must(RecoverDataFile(torn, kDataPath, FileSystem::Mode::kRead, limits));
  REQUIRE(Must(history.PrefixIn(*opened.file)) == history.size() - 1);
  REQUIRE((torn.AfterKill() == image));
}

TEST_CASE_METHOD(SampleFile, "A flipped byte is never served, and the message says where it is") {
  constexpr size_t kVersionAt = 8;
  REQUIRE_OK(file.Sync());
  const std::string whole = bytes();
  const auto mask = static_cast<char>(GENERATE(0x01, 0x80));
  size_t noticed = 0;
  // Runs of one byte are padding, empty slots and the middle of values.
  const auto step_from = [&](size_t at) {
    const size_t end_of_run = whole.find_first_not_of(whole[at], at);
    return end_of_run > at + 64 ? 61 : 1;
  };
  for (size_t at = 0; at < whole.size(); at += step_from(at)) {
    CAPTURE(at);
    std::string flipped = whole;
    flipped[at] = static_cast<char>(flipped[at] ^ mask);
    const absl::StatusOr<size_t> commits = CommitsIn({{kDataPath, flipped}}, history);
    if (commits.ok()) {
      REQUIRE(*commits == history.size());
    } else if (at / 4 != kVersionAt / 4) {
      REQUIRE((at < FileHeader::kSize || DamagedKeyIn(commits.status())));
      INFO(commits.status());
      REQUIRE(OffsetIn(commits.status()) <= at);
      REQUIRE(at - OffsetIn(commits.status()) < 300);
      REQUIRE((at < kVersionAt || Mentions(commits.status(), "--repair")));
      ++noticed;
    }
  }
  REQUIRE(noticed > 200);
}

TEST_CASE_METHOD(SampleFile, "Damage before a whole commit is not taken for a torn tail") {
  std::string damaged = bytes();
  damaged.replace(last_commit - 2, 2, "??");
  REQUIRE(absl::IsDataLoss(CommitsIn({{kDataPath, damaged}}, history).status()));
}

TEST_CASE_METHOD(SampleFile, "A file that is refused is left as it was") {
  REQUIRE_OK(file.Sync());
  std::string contents = bytes() + "torn";
  std::string reason;
  SECTION("a newer version") {
    contents[8] = 99;
    reason = "format version 99";
  }
  SECTION("another kind of file") {
    contents.replace(0, 9, "REDIS0011");
    reason = "not a Spillway data file";
  }
  SECTION("an empty file") {
    contents.clear();
    reason = "not a Spillway data file";
  }
  SECTION("damage in the tail that names no key") {
    contents.replace(last_commit + 10, 2, "??");
    reason = fmt::format("damaged at offset {}", last_commit);
  }
  const DiskImage image = {{kDataPath, contents}};
  SimulatedDisk refused(image);
  REQUIRE(Mentions(DrivenFile(history, refused).Start(), reason));
  REQUIRE((refused.AfterKill() == image));
}

}  // namespace
}  // namespace spillway
