#include "backends/file/scenario.h"
#include "backends/file/started_file.h"

namespace spillway {
namespace {

enum class Response : uint8_t { kRetry, kRestart };

void RequireNothingLost(const SimulatedDisk& disk, const DrivenFile& file, const History& history) {
  REQUIRE(Must(CommitsIn(disk.AfterKill(), history)) >= file.written());
  REQUIRE(Must(CommitsIn(disk.AfterPowerCut(), history)) >= file.synced());
}

// Fails `failures` calls in a row, from call number `first` on. Returns false if there were not so
// many.
bool RunWithFaults(const Scenario& scenario, int first, int failures, Fault fault,
                   Response response) {
  SimulatedDisk disk(scenario.start);
  int calls = 0;
  disk.Follow([&](DiskCall call) {
    if (call == DiskCall::kRead) return Fault::kNone;
    const int number = calls++;
    return number >= first && number < first + failures ? fault : Fault::kNone;
  });
  DrivenFile file(scenario.history, disk, scenario.bookmarks);
  for (const Scenario::Step& step : scenario.steps) {
    int tries = 0;
    for (absl::Status outcome = step(file); !outcome.ok(); outcome = step(file)) {
      INFO(outcome);
      REQUIRE(++tries <= failures);
      if (fault == Fault::kPlain) REQUIRE(Mentions(outcome, SimulatedDisk::kCause));
      if (response == Response::kRestart) REQUIRE_OK(file.Start());
    }
  }
  if (calls <= first) return false;
  REQUIRE(file.synced() == scenario.history.size());
  REQUIRE(Must(CommitsIn(disk.AfterPowerCut(), scenario.history, scenario.bookmarks)) ==
          file.synced());
  return true;
}

void FailEachCall(int failures, Fault fault, Response response) {
  const Scenario::Kind kind = GenerateScenarioKind();
  const Scenario scenario(kind);
  int call = 0;
  for (bool reached = true; reached; ++call) {
    CAPTURE(kind, call);
    reached = RunWithFaults(scenario, call, failures, fault, response);
  }
  REQUIRE(call > 10);
}

TEST_CASE("Work resumes after a partial write or a sync that loses pages, at any point") {
  FailEachCall(1, Fault::kMessy, Response::kRetry);
}

TEST_CASE("Work resumes when the steps that mend a failure fail too") {
  FailEachCall(3, Fault::kPlain, Response::kRetry);
}

// What a failed sync has dropped can still be read, so the next process finds nothing amiss.
TEST_CASE("A restart after a failure at any point leaves nothing that only the cache has") {
  FailEachCall(1, Fault::kPlain, Response::kRestart);
}

struct FailingFile : StartedFile {
  FailingFile() {
    history.AddKeys(0, 100);
    IndexAll();
  }
};

TEST_CASE_METHOD(FailingFile,
                 "Commits that could not be written are kept, and their keys doubted") {
  disk.FailEvery(DiskCall::kWrite, Fault::kMessy);
  REQUIRE(Mentions(file.WriteThrough(history.AddKeys(7, 1, "new")), SimulatedDisk::kCause));
  REQUIRE(file.live().failing());
  REQUIRE_FALSE(file.live().Recover().ok());
  const std::string changed = Numbered("key", 7);
  const std::string unchanged = Numbered("key", 8);
  const auto in_doubt = [&](std::string_view key) { return file.live().InDoubt(&key); };
  REQUIRE(in_doubt(changed));
  REQUIRE_FALSE(in_doubt(unchanged));
  RequireNothingLost(disk, file, history);

  disk.Heal();
  REQUIRE_OK(file.live().Recover());
  REQUIRE_FALSE(in_doubt(changed));
  REQUIRE(Must(CommitsIn(disk.AfterPowerCut(), history)) == history.size());
}

TEST_CASE_METHOD(FailingFile, "Every key of a large commit that could not be written is doubted") {
  disk.FailEvery(DiskCall::kWrite, Fault::kMessy);
  history.AddKeys(1, 3, std::string(LogWriter::kLargeCommit / 2, 'v'));
  REQUIRE_FALSE(file.WriteThrough(history.AddKeys(4, 1, "new")).ok());
  for (size_t i = 0; i < 6; ++i) {
    const std::string name = Numbered("key", i);
    const std::string_view key = name;
    CHECK(file.live().InDoubt(&key) == (i >= 1 && i <= 4));
  }
}

TEST_CASE_METHOD(FailingFile, "Reads go on while a block of the index is half written") {
  REQUIRE_OK(file.WriteThrough(history.AddKeys(100, 100)));
  disk.FailOnce(DiskCall::kWrite, Fault::kMessy, /*spared=*/2);
  REQUIRE_FALSE(file.Checkpoint().ok());
  IndexBlock block;
  const IndexLayout index = file.file().last_checkpoint().index;
  REQUIRE(absl::IsDataLoss(index.Read(file.file().log().view(), 0, {&block, 1})));

  REQUIRE(Must(history.PrefixIn(file.file())) == history.size());
  RequireNothingLost(disk, file, history);
}

TEST_CASE_METHOD(FailingFile, "A checkpoint after a failed one takes in the newer commits too") {
  REQUIRE_OK(file.WriteThrough(history.AddKeys(100, 1)));
  disk.FailOnce(DiskCall::kSync, Fault::kPlain);
  REQUIRE_FALSE(file.Checkpoint().ok());
  REQUIRE_OK(file.WriteThrough(history.AddKeys(101, 1)));
  REQUIRE_OK(file.Checkpoint());
  REQUIRE(file.file().tail_size().records == 0);
}

TEST_CASE_METHOD(FailingFile, "A checkpoint that a flush restarts leaves each key one slot") {
  history.Add([](Database& db) { db.Numbered(1).SetString(Key("flushed"), "v", kUnnamedEvent); });
  REQUIRE_OK(file.WriteThrough(history.AddKeys(0, 1, "second")));
  disk.FailOnce(DiskCall::kWrite, GENERATE(Fault::kPlain, Fault::kMessy), GENERATE(range(0, 4)));
  REQUIRE_FALSE(file.Checkpoint().ok());
  history.Add([](Database& db) { db.Numbered(1).Flush(false); });
  history.AddKeys(0, 1, "third");
  IndexAll();
}

TEST_CASE_METHOD(FailingFile, "A failed compaction leaves no second file") {
  disk.FailEvery(GENERATE(DiskCall::kReserve, DiskCall::kSync, DiskCall::kRename));
  REQUIRE_FALSE(file.Compact().ok());
  REQUIRE(disk.AfterKill().size() == 1);
  RequireNothingLost(disk, file, history);
}

TEST_CASE_METHOD(FailingFile, "A read that fails is an error, and is not taken for a torn tail") {
  REQUIRE_OK(file.WriteThrough(history.AddRandom(5)));
  const DiskImage before = disk.AfterKill();
  const PackingLimits limits;
  for (int spared = 0;; ++spared) {
    disk.FailOnce(DiskCall::kRead, Fault::kPlain, spared);
    const absl::Status opened =
        RecoverDataFile(disk, kDataPath, FileSystem::Mode::kWrite, limits).status();
    REQUIRE((disk.AfterKill() == before));
    if (opened.ok()) break;
    REQUIRE(Mentions(opened, SimulatedDisk::kCause));
  }
}

TEST_CASE_METHOD(FailingFile,
                 "Old values do not come back after a restart in a failed checkpoint") {
  REQUIRE_OK(file.WriteThrough(history.AddKeys(0, 100, "new")));
  disk.FailOnce(DiskCall::kSync, Fault::kPlain, /*spared=*/1);
  REQUIRE_FALSE(file.Checkpoint().ok());
  REQUIRE_OK(file.Start());
  IndexAll();
  REQUIRE(Must(CommitsIn(disk.AfterPowerCut(), history)) == history.size());
}

}  // namespace
}  // namespace spillway
