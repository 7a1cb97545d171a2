#include <array>
#include <atomic>
#include <chrono>
#include <future>
#include <thread>
#include <tuple>

#include "backends/cold_store_contract.h"
#include "backends/file/backed_engine.h"
#include "harness/wait.h"

namespace spillway {
namespace {

void RequireKept(const DiskImage& image, BackedEngine& backed) {
  const std::string difference = Difference(ContentsAfterStart(image), backed.WarmContents());
  REQUIRE(difference.empty());
}

TEST_CASE("An engine gets its contents back after a stop, a kill or a power cut") {
  RandomWork work(1);
  Random random(1);
  DiskImage image;
  Contents expected;
  for (int life = 0; life < 12; ++life) {
    CAPTURE(life);
    BackedEngine backed(image);
    if (life == 0) backed.Fill("before", 20);
    REQUIRE_OK(life == 0 ? backed.Create() : backed.backend.Open(kDataPath));
    if (life > 0) REQUIRE(Difference(backed.WarmContents(), expected).empty());
    if (life % 3 == 2) backed.settings.appendfsync = SyncPolicy::kAlways;
    for (int step = 0; step < 150; ++step) {
      backed.Run([&](Database&) { ChangeAtRandom(backed.transaction, work, random); });
      REQUIRE_OK(backed.backend.Flush());
      if (random.Below(20) == 0) backed.backend.housekeeper().CheckpointNow().IgnoreError();
      if (random.Below(60) == 0) backed.backend.housekeeper().compactor().Request();
    }
    expected = backed.WarmContents();
    if (life % 3 == 0) REQUIRE_OK(backed.Close());
    image = life % 3 == 1 ? backed.disk.AfterKill() : backed.disk.AfterPowerCut(50, life);
  }
}

TEST_CASE_METHOD(BackedEngine, "A clean stop leaves nothing to replay") {
  REQUIRE_OK(Create());
  Fill("key", 10);
  REQUIRE_OK(Close());
  SimulatedDisk left(disk.AfterPowerCut());
  const RecoveredFile opened =
      Must(RecoverDataFile(left, kDataPath, FileSystem::Mode::kRead, engine.settings().packing));
  REQUIRE(opened.file->tail_size().records == 0);
  REQUIRE(opened.file->last_checkpoint().catalog.keys() == 10);
}

TEST_CASE_METHOD(BackedEngine, "A full disk refuses writes beforehand, until there is room") {
  REQUIRE_OK(Create());
  disk.FailEvery(DiskCall::kReserve);
  REQUIRE(Mentions(backend.AdmitWrite(size_t{1} << 20), SimulatedDisk::kCause));
  disk.Heal();
  REQUIRE_OK(backend.AdmitWrite(size_t{1} << 20));
}

TEST_CASE_METHOD(BackedEngine, "A failing disk holds back only what depends on it, and recovers") {
  const std::string_view safe = "safe";
  const std::string_view doubtful = "doubtful";
  settings.appendfsync = SyncPolicy::kAlways;
  REQUIRE_OK(Create());
  Write(safe, "1");
  REQUIRE_OK(backend.Flush());
  disk.FailEvery(GENERATE(DiskCall::kWrite, DiskCall::kSync));
  Write(doubtful, "2");
  REQUIRE(Mentions(backend.Flush(), SimulatedDisk::kCause));
  REQUIRE(Mentions(backend.AdmitWrite(1), SimulatedDisk::kCause));
  REQUIRE_OK(backend.CheckFlushed(&safe));
  REQUIRE_FALSE(backend.CheckFlushed(&doubtful).ok());
  REQUIRE_FALSE(backend.CheckFlushed(nullptr).ok());

  disk.Heal();
  REQUIRE(compat::WaitUntil([&] { return !backend.failing(); }));
  REQUIRE_OK(backend.AdmitWrite(1));
  RequireKept(disk.AfterPowerCut(), *this);
}

TEST_CASE_METHOD(BackedEngine, "Compaction starts by itself when most of the file is dead") {
  settings.auto_aof_rewrite_min_size = 1;
  REQUIRE_OK(Create());
  for (int round = 0; round < 10; ++round) Fill("key", 100);
  REQUIRE_OK(backend.housekeeper().CheckpointNow());
  REQUIRE(compat::WaitUntil([&] { return backend.file()->log().end() < 30'000; }));
  RequireKept(disk.AfterPowerCut(), *this);
}

TEST_CASE_METHOD(BackedEngine, "A flush clears the file, even while it is being compacted") {
  settings.rewind_history = 0;
  REQUIRE_OK(Create());
  Fill("key", 500);
  REQUIRE_OK(backend.housekeeper().CheckpointNow());
  const auto flush = [&] {
    Run([](Database& db) { db.Flush(false); });
    REQUIRE_OK(backend.Flush());
    REQUIRE(compat::WaitUntil([&] { return backend.file()->tail_size().records == 0; }));
  };
  if (GENERATE(false, true)) {
    disk.Follow([&, tester = std::this_thread::get_id()](DiskCall call) {
      if (call == DiskCall::kCreate && std::this_thread::get_id() == tester) flush();
      return Fault::kNone;
    });
    REQUIRE_OK(backend.housekeeper().compactor().CompactNow(/*scratch=*/false));
    disk.Heal();
  } else {
    flush();
  }
  REQUIRE(compat::WaitUntil([&] { return backend.file()->log().end() < 1000; }));
}

TEST_CASE_METHOD(BackedEngine, "A scratch file has no name until it is made to last") {
  REQUIRE_OK(Create(/*scratch=*/true));
  Fill("key", 10);
  REQUIRE_OK(backend.Flush());
  REQUIRE(disk.AfterKill().empty());
  REQUIRE_OK(backend.SetScratch(false));
  RequireKept(disk.AfterPowerCut(), *this);
}

TEST_CASE_METHOD(BackedEngine, "Data that a server has not loaded is neither replaced nor hidden") {
  Write("key", "value", {}, /*db=*/9);
  REQUIRE_OK(Create());
  REQUIRE_OK(Close());
  BackedEngine other(disk.AfterKill());
  REQUIRE(Mentions(other.Create(), "has not loaded"));
  Engine small({.databases = 4}, clock);
  REQUIRE(Mentions(FileBackend(small, other.disk, settings, logger).Open(kDataPath), "database 9"));
  REQUIRE((other.disk.AfterKill() == disk.AfterKill()));
}

TEST_CASE_METHOD(BackedEngine, "The file is a cold store") {
  REQUIRE_OK(Create(/*scratch=*/GENERATE(false, true)));
  engine.SpillTo(backend);
  ColdStoreContract(*this).Check();
}

TEST_CASE_METHOD(BackedEngine, "Cold values outlast a compaction and a read that fails") {
  REQUIRE_OK(Create());
  engine.SpillTo(backend);
  Fill("key", 100);
  const Contents before = ContentsOf(transaction);
  ColdStoreContract tier(*this);
  tier.SpillAll();
  REQUIRE_OK(backend.housekeeper().compactor().CompactNow(/*scratch=*/false));
  disk.FailEvery(DiskCall::kRead);
  REQUIRE(Mentions(tier.FetchAll(), "IOERR"));
  REQUIRE(Size().cold_keys == 100);
  disk.Heal();
  REQUIRE_OK(tier.FetchAll());
  REQUIRE(Difference(ContentsOf(transaction), before).empty());
}

TEST_CASE_METHOD(BackedEngine,
                 "Writers wait for a slow disk, and are refused if checkpoints fail") {
  REQUIRE_OK(Create());
  engine.memory().SetLimit(size_t{32} << 20);  // which bounds what may be unsynced
  const auto write_until = [&](auto condition) {
    for (int i = 0; i < 400 && !condition(); ++i) {
      Write("key", std::string(size_t{64} << 10, 'v'));
      REQUIRE_OK(backend.Flush());
    }
    REQUIRE(compat::WaitUntil(condition));
  };
  SECTION("slow syncs") {
    const auto stalled = std::make_shared<std::atomic<bool>>(true);
    disk.Follow([stalled](DiskCall call) {
      if (call == DiskCall::kSync) std::ignore = compat::WaitUntil([&] { return !*stalled; });
      return Fault::kNone;
    });
    write_until([&] { return backend.congested(); });
    *stalled = false;
    REQUIRE(compat::WaitUntil([&] { return !backend.congested(); }));
  }
  SECTION("a tail that cannot be read") {
    disk.FailEvery(DiskCall::kRead);
    write_until([&] { return !backend.AdmitWrite(1).ok(); });
    REQUIRE(Mentions(backend.AdmitWrite(1), SimulatedDisk::kCause));
    disk.Heal();
    REQUIRE(compat::WaitUntil([&] { return backend.AdmitWrite(1).ok(); }));
  }
}

// Each append reads a value that has just been spilled, so it sees any commit that a lookup misses.
TEST_CASE_METHOD(BackedEngine, "Threads append to cold values during checkpoints and compactions") {
  constexpr size_t kAppends = 600;
  constexpr size_t kKeys = 7;
  REQUIRE_OK(Create());
  engine.SpillTo(backend);
  engine.memory().SetLimit(1);
  const auto append_many = [&]() -> absl::Status {
    Transaction own(engine);
    for (size_t i = 0; i < kAppends; ++i) {
      SpillAhead(own);
      const std::string name = Numbered("key", i % kKeys);
      const Key key(name);
      const TransactionScope scope(own, ShardSet::Of(engine.ShardOf(key.hash)));
      Database db(own, 0);
      ASSIGN_OR_RETURN(const auto value, db.FindString(key));
      db.WriteString(key, value.value_or("").size(), "x", kUnnamedEvent);
    }
    return absl::OkStatus();
  };
  std::array writers = {std::async(std::launch::async, append_many),
                        std::async(std::launch::async, append_many)};
  for (auto& writer : writers) {
    for (int round = 1;
         writer.wait_for(std::chrono::microseconds(200)) != std::future_status::ready; ++round) {
      REQUIRE_OK(backend.housekeeper().CheckpointNow());
      if (round % 4 == 0) backend.housekeeper().compactor().Request();
    }
    REQUIRE_OK(writer.get());
  }
  size_t appended = 0;
  for (size_t i = 0; i < kKeys; ++i) appended += Read(Numbered("key", i)).value().size();
  REQUIRE(appended == writers.size() * kAppends);
  REQUIRE(Counters().fetches > kKeys);
}

}  // namespace
}  // namespace spillway
