#include "backends/file/scenario.h"

namespace spillway {
namespace {

// What was left at one moment, and how many commits must and may be in it.
struct Remains {
  DiskImage image;
  size_t least;
  size_t most;
};

// Calls `look` before each change to the disk, and at the end.
void Watch(const Scenario& scenario,
           const std::function<void(const SimulatedDisk&, const DrivenFile&)>& look) {
  SimulatedDisk disk(scenario.start);
  DrivenFile file(scenario.history, disk, scenario.bookmarks);
  disk.Follow([&](DiskCall call) {
    if (call != DiskCall::kRead && call != DiskCall::kReserve) look(disk, file);
    return Fault::kNone;
  });
  for (const Scenario::Step& step : scenario.steps) REQUIRE_OK(step(file));
  look(disk, file);
}

void RequireRecovery(const Remains& remains, const Scenario& scenario, bool go_on) {
  const History& history = scenario.history;
  SimulatedDisk disk(remains.image);
  DrivenFile file(history, disk, scenario.bookmarks);
  REQUIRE_OK(file.Start());
  REQUIRE(file.written() >= remains.least);
  REQUIRE(file.written() <= remains.most);
  if (!go_on) return;
  REQUIRE_OK(file.WriteThrough(history.size()));
  REQUIRE_OK(file.Checkpoint());
  REQUIRE_OK(file.Sync());
  REQUIRE(Must(CommitsIn(disk.AfterPowerCut(), history)) == history.size());
}

TEST_CASE("A kill at any point loses nothing that was written") {
  const Scenario::Kind kind = GenerateScenarioKind();
  const Scenario scenario(kind);
  int point = 0;
  Watch(scenario, [&](const SimulatedDisk& disk, const DrivenFile& file) {
    CAPTURE(kind, ++point);
    RequireRecovery({disk.AfterKill(), file.written(), scenario.history.size()}, scenario,
                    /*go_on=*/true);
  });
  REQUIRE(point > 8);
}

TEST_CASE("A power cut at any point leaves a prefix of whole commits, with all that was synced") {
  const Scenario::Kind kind = GenerateScenarioKind();
  const Scenario scenario(kind);
  const size_t inherited = Must(CommitsIn(scenario.start, scenario.history));
  uint64_t seed = 0;
  Watch(scenario, [&](const SimulatedDisk& disk, const DrivenFile& file) {
    for (const uint64_t percent : {0, 30, 60, 90}) {
      CAPTURE(kind, percent, ++seed);
      RequireRecovery(
          {disk.AfterPowerCut(percent, seed), file.synced(), std::max(inherited, file.queued())},
          scenario, /*go_on=*/percent == 60);
    }
  });
  REQUIRE(seed > 32);
}

// Failures are left for the next step to mend.
void TakeAnyStep(DrivenFile& file, size_t commits, Random& random) {
  const size_t next = std::min(file.queued() + random.Below(5), commits);
  const uint64_t choice = random.Below(12);
  absl::Status outcome = file.WriteThrough(next);
  if (choice < 4) outcome.Update(file.Sync());
  if (choice > 8) outcome.Update(file.Checkpoint());
  if (choice == 4) outcome.Update(file.Compact(next));
  for (bool running = choice != 5; !running; running = outcome.ok()) {
    outcome = file.Start();
    if (!outcome.ok()) REQUIRE(Message(outcome) == SimulatedDisk::kCause);
  }
}

TEST_CASE("Power cuts, kills and failures at random, one after another, lose nothing synced") {
  const uint64_t seed = GENERATE(range(0, 4));
  History history(seed);
  while (history.size() < 150) {
    history.AddRandom(6);
    history.AddRenames(4);
  }
  Random random(seed);
  DiskImage image;
  for (size_t synced = 0; synced < history.size();) {
    CAPTURE(seed, synced);
    SimulatedDisk disk(image);
    DrivenFile file(history, disk, /*bookmarks=*/seed % 2 == 1);
    REQUIRE_OK(file.Start());
    REQUIRE(file.written() >= synced);
    uint64_t calls_left = 1 + random.Below(40);
    disk.Follow([&](DiskCall call) {
      if (call == DiskCall::kRead || calls_left == 0) return Fault::kNone;
      if (--calls_left == 0) {
        image = disk.AfterPowerCut(random.Below(101), random());
        synced = std::max(synced, file.synced());
      }
      return random.Below(12) == 0 ? Fault::kPlain : Fault::kNone;
    });
    while (calls_left > 0) TakeAnyStep(file, history.size(), random);
  }
}

}  // namespace
}  // namespace spillway
