#include <thread>

#include "backends/file/started_file.h"

namespace spillway {
namespace {

TEST_CASE("A slow disk shows in the event of the work that waited for it") {
  const auto [policy, sync_event] = GENERATE(table<SyncPolicy, std::string>(
      {{SyncPolicy::kAlways, "aof-fsync-always"}, {SyncPolicy::kEverySecond, "aof-fsync"}}));
  const SystemClock clock;
  LatencyMonitor monitor(clock);
  monitor.threshold = 2;
  StartedFile started;
  started.history.AddRandom(1);
  DrivenFile& file = started.file;
  file.settings().appendfsync = policy;
  file.live().ReportSpikesTo(monitor);
  started.disk.Follow([](DiskCall call) {
    if (call != DiskCall::kRead) std::this_thread::sleep_for(std::chrono::milliseconds(2));
    return Fault::kNone;
  });

  REQUIRE_OK(file.WriteThrough(1));
  CHECK(monitor.Forget("aof-write") == 1);
  REQUIRE_OK(file.Sync());
  CHECK(monitor.Forget(sync_event) == 1);
  REQUIRE_OK(file.Sync());  // of no new commit
  CHECK(monitor.Read().empty());
  CHECK(file.live().sync_durations().Read().count() == 1);
  CHECK(file.live().sync_durations().Read().Percentile(50) >= 2000);
  REQUIRE_OK(file.Compact());
  CHECK(monitor.Forget("aof-rewrite-diff-write") == 1);
}

}  // namespace
}  // namespace spillway
