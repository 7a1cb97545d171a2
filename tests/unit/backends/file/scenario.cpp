#include "backends/file/scenario.h"

namespace spillway {
namespace {

Scenario::Step Write(size_t commits) {
  return [=](DrivenFile& file) { return file.WriteThrough(commits); };
}

Scenario::Step Compact(size_t commits) {
  return [=](DrivenFile& file) { return file.Compact(commits); };
}

// A file with an index, then a tail whose last commit is torn.
DiskImage TornFile(History& history) {
  SimulatedDisk disk;
  DrivenFile file(history, disk);
  REQUIRE_OK(file.Start());
  REQUIRE_OK(file.WriteThrough(history.AddRandom(6)));
  REQUIRE_OK(file.Checkpoint());
  REQUIRE_OK(file.WriteThrough(history.AddRandom(4)));
  DiskImage image = disk.AfterKill();
  image[kDataPath].pop_back();
  return image;
}

}  // namespace

Scenario::Scenario(Kind kind) : history(static_cast<uint64_t>(kind)) {
  const Step open = &DrivenFile::Start;
  const Step sync = &DrivenFile::Sync;
  const Step checkpoint = &DrivenFile::Checkpoint;
  const auto write = [this](size_t commits) { return Write(history.AddRandom(commits)); };
  switch (kind) {
    case Kind::kCommits:
      steps = {open, write(4), sync, write(3), write(3), sync, write(3), sync};
      break;
    case Kind::kCheckpoints:
      steps = {open, write(10), checkpoint, write(15), checkpoint, write(3), sync};
      break;
    case Kind::kIndexGrowth:
      // The last two keys make the index grow, and leave some of its new blocks with no change.
      steps = {open,       Write(history.AddKeys(0, 712)),
               checkpoint, Write(history.AddKeys(712, 2)),
               checkpoint, sync};
      break;
    case Kind::kCompaction:
      steps = {open, write(10), sync, Compact(history.AddRandom(6)), write(3), sync};
      break;
    case Kind::kRecovery:
      start = TornFile(history);
      steps = {open, write(2), checkpoint, sync};
      break;
    case Kind::kLargeCommit: {
      // Each value is a piece of its own, and small commits share the batch.
      const std::string value(LogWriter::kLargeCommit / 2, 'v');
      history.AddRandom(2);
      history.AddKeys(0, 2, value);
      steps = {open, write(2), sync};
      break;
    }
    case Kind::kRenames: {
      // The keys fill two index blocks, so that a source and its target may be written apart.
      history.AddKeys(0, 400);
      const auto rename = [this](size_t commits) { return Write(history.AddRenames(commits)); };
      steps = {open,
               rename(10),
               checkpoint,
               rename(10),
               checkpoint,
               rename(5),
               Compact(history.AddRenames(8)),
               rename(5),
               checkpoint,
               sync};
      break;
    }
    case Kind::kBookmarks:
      bookmarks = true;
      steps = {open,      Write(history.AddKeys(0, 40)), write(12), checkpoint,
               write(12), Compact(history.AddRandom(6)), write(12), sync};
      break;
  }
}

}  // namespace spillway
