#include "backends/file/rewind/history_keeper.h"

#include <mutex>
#include <string>
#include <vector>

#include "backends/file/backed_engine.h"

namespace spillway {
namespace {

constexpr Millis kMinute = 60'000;

// The number of files in `image` whose log has the keys of a FlushedFile, and then their flush.
int FilesThatUndoFlush(const DiskImage& image) {
  SimulatedDisk disk(image);
  int count = 0;
  for (const auto& [path, contents] : image) {
    if (path != kDataPath && !HistoryName::Parse(path)) continue;
    const ObservedFile file = Must(ObservedFile::Open(disk, path));
    const uint64_t flush = Must(file.ReadTimeline()).first_flush;
    int puts = 0;
    REQUIRE_OK(file.ForEachCommitted(FileHeader::kSize, flush, [&](const StoredRecord& record) {
      puts += record.kind == RecordKind::kPut ? 1 : 0;
      return absl::OkStatus();
    }));
    count += puts == 100 ? 1 : 0;
  }
  return count;
}

struct FlushedFile : BackedEngine {
  FlushedFile() {
    REQUIRE_OK(Create());
    Fill("key", 100);
    Run([](Database& db) { db.Flush(false); });
    REQUIRE_OK(backend.housekeeper().CheckpointNow());
  }

  absl::Status Compact() { return backend.housekeeper().compactor().CompactNow(/*scratch=*/false); }
  HistorySummary Summary() {
    return backend.history().Summarize(backend.file()->last_checkpoint().catalog.timeline);
  }
  bool ComesToHoldNothing() {
    return compat::WaitUntil([&] {
      const DiskImage image = disk.AfterKill();
      return image.size() == 1 && image.at(kDataPath).size() < 1000;
    });
  }
};

TEST_CASE_METHOD(FlushedFile, "A flush is kept for an hour, and then its space is freed") {
  const Millis flushed_at = clock.Now();
  clock.Advance(59 * kMinute);
  const int compactions = GENERATE(0, 1, 3);
  for (int i = 0; i < compactions; ++i) REQUIRE_OK(Compact());
  backend.history().Prune();
  CHECK(FilesThatUndoFlush(disk.AfterKill()) == 1);
  CHECK(Summary().files == (compactions == 0 ? 0 : 1));
  CHECK(Summary().last_flush_time == flushed_at);

  clock.Advance(2 * kMinute);
  CHECK(ComesToHoldNothing());
  CHECK(compat::WaitUntil([&] { return Summary().last_flush_time == 0; }));
}

TEST_CASE_METHOD(FlushedFile, "A restart neither ends nor renews the hour") {
  if (GENERATE(false, true)) REQUIRE_OK(Compact());
  BackedEngine next(disk.AfterKill());
  next.clock.Advance(59 * kMinute);
  REQUIRE_OK(next.backend.Open(kDataPath));
  REQUIRE_OK(next.backend.housekeeper().compactor().CompactNow(/*scratch=*/false));
  next.backend.history().Prune();
  CHECK(FilesThatUndoFlush(next.disk.AfterKill()) == 1);
  next.clock.Advance(2 * kMinute);
  next.backend.history().Prune();
  CHECK(compat::WaitUntil([&] { return next.disk.AfterKill().size() == 1; }));
}

TEST_CASE_METHOD(FlushedFile, "A clock that is set back ends no history") {
  REQUIRE_OK(Compact());
  clock.Advance(-600 * kMinute);
  backend.history().Prune();
  CHECK(FilesThatUndoFlush(disk.AfterKill()) == 1);
}

TEST_CASE_METHOD(FlushedFile, "A crash at any step of a compaction keeps the flush") {
  const bool has_links = GENERATE(true, false);
  std::mutex mutex;
  std::vector<DiskImage> images;
  disk.Follow([&](DiskCall call) {
    if (call == DiskCall::kRead) return Fault::kNone;
    const std::lock_guard lock(mutex);
    images.push_back(disk.AfterKill());
    images.push_back(disk.AfterPowerCut(50, images.size()));
    return call == DiskCall::kLink && !has_links ? Fault::kPlain : Fault::kNone;
  });
  REQUIRE_OK(Compact());
  REQUIRE_OK(Close());
  disk.Heal();
  REQUIRE(disk.AfterKill().size() == 2);
  for (const DiskImage& image : images) {
    BackedEngine next(image);
    REQUIRE_OK(next.backend.Open(kDataPath));
    const DiskImage started = next.disk.AfterKill();
    const int copies = FilesThatUndoFlush(started);
    REQUIRE(copies >= 1);
    // No unfinished copy is left, and no second name of the data file.
    REQUIRE(started.size() <= 2);
    REQUIRE((started.size() == 1 || started.begin()->second != started.rbegin()->second));
  }
}

TEST_CASE_METHOD(FlushedFile, "A compaction that fails leaves no history file") {
  disk.FailEvery(DiskCall::kRename);
  REQUIRE_FALSE(Compact().ok());
  CHECK(disk.AfterKill().size() == 1);
  CHECK(FilesThatUndoFlush(disk.AfterKill()) == 1);
}

TEST_CASE_METHOD(FlushedFile, "Turning the data file off and on keeps the flush") {
  if (GENERATE(false, true)) {
    REQUIRE_OK(Close());
    REQUIRE_OK(Create());
  } else {
    REQUIRE_OK(backend.SetScratch(true));
    REQUIRE_OK(backend.SetScratch(false));
  }
  CHECK(FilesThatUndoFlush(disk.AfterKill()) == 1);
  CHECK(Summary().files == 1);
}

TEST_CASE_METHOD(FlushedFile, "History leaves the last tenth of the disk free") {
  REQUIRE_OK(Compact());
  const uint64_t used = Summary().bytes + backend.file()->log().end();
  disk.SetCapacity(used * 100 / 85);
  backend.history().Prune();
  CHECK(Summary().files == 1);
  disk.SetCapacity(used * 100 / 95);
  CHECK(ComesToHoldNothing());
}

TEST_CASE_METHOD(FlushedFile, "A longer history keeps each file until all of it is too old") {
  settings.rewind_history = 24 * 3600;
  const Millis start = clock.Now();
  for (int hour = 0; hour < 3; ++hour) {
    // The first write to a file that has just been opened always gets a time record.
    REQUIRE_OK(Close());
    clock.Advance(60 * kMinute);
    REQUIRE_OK(backend.Open(kDataPath));
    Run([&](Database&) { transaction.SetMetadata("hour", std::to_string(hour)); });
    REQUIRE_OK(Compact());
  }
  backend.history().Prune();
  CHECK(compat::WaitUntil([&] { return Summary().earliest_time == start; }));
  CHECK(Summary().files == 3);
  REQUIRE_OK(Compact());
  CHECK(Summary().files == 3);

  clock.Advance(22 * 60 * kMinute + kMinute);
  backend.history().Prune();
  CHECK(Summary().files == 2);
  CHECK(Summary().earliest_time == start + 60 * kMinute);
  settings.rewind_history = 0;
  CHECK(ComesToHoldNothing());
}

TEST_CASE("Only the names that a server gives are those of history files") {
  const HistoryName name{"dir/a.history-b", 7, 1'700'000'000'000};
  CHECK(name.path() == "dir/a.history-b.history-7-20231114T221320Z");
  CHECK(HistoryName::Parse(name.path()).value().time == name.time);
  for (const char* other : {"a", "a.history-7", "a.history-07-20231114T221320Z",
                            "a.history-7-20231114T221320Z.saved", "a.history-7-infinite-past"}) {
    CHECK_FALSE(HistoryName::Parse(other));
  }
}

}  // namespace
}  // namespace spillway
