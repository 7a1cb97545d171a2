// Opening the sample files of older format versions.

#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "backends/file/backed_engine.h"
#include "harness/project.h"
#include "harness/system.h"

namespace spillway {
namespace {

DiskImage OldSample(int version) {
  const std::string name = fmt::format("tests/format/version{}.spillway", version);
  return {{kDataPath, compat::ReadFile(compat::ProjectPath(name))}};
}

TEST_CASE("An upgrade writes only the header, and needs no new index") {
  const DiskImage sample = OldSample(GENERATE(1, 2));
  SimulatedDisk disk(sample);
  const PackingLimits limits;
  const RecoveredFile opened =
      Must(RecoverDataFile(disk, kDataPath, FileSystem::Mode::kWrite, limits));
  CHECK_FALSE(opened.index_rebuilt);
  CHECK(opened.file->last_checkpoint().indexed_through > FileHeader::kSize);

  SimulatedDisk after(disk.AfterPowerCut());
  const std::unique_ptr<File> file = Must(after.Open(kDataPath, FileSystem::Mode::kRead));
  CHECK(Must(FileHeader::Read(*file, kDataPath)).version == FileHeader::kVersion);
  CHECK((after.AfterKill().at(kDataPath).substr(FileHeader::kSize) ==
         sample.at(kDataPath).substr(FileHeader::kSize)));
}

TEST_CASE("A kill or a power cut at any step of an upgrade loses nothing") {
  const DiskImage sample = OldSample(GENERATE(1, 2));
  const Contents expected = ContentsAfterStart(sample);
  REQUIRE_FALSE(expected.empty());

  std::mutex mutex;
  std::vector<DiskImage> images;
  {
    BackedEngine backed(sample);
    backed.disk.Follow([&](DiskCall call) {
      if (call == DiskCall::kRead || call == DiskCall::kReserve) return Fault::kNone;
      const std::lock_guard lock(mutex);
      images.push_back(backed.disk.AfterKill());
      images.push_back(backed.disk.AfterPowerCut(50, images.size()));
      return Fault::kNone;
    });
    REQUIRE_OK(backed.backend.Open(kDataPath));
    backed.WarmContents();
    backed.Write("first write", "with a time record");
    REQUIRE_OK(backed.Close());
  }
  REQUIRE(images.size() > 10);
  for (const DiskImage& image : images) {
    Contents found = ContentsAfterStart(image);
    found.erase({0, "first write"});
    REQUIRE(Difference(found, expected).empty());
  }
}

}  // namespace
}  // namespace spillway
