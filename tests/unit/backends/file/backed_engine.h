#pragma once

#include "backends/file/driven_file.h"
#include "backends/file/file_backend.h"
#include "harness/wait.h"

namespace spillway {

// An engine with the whole file backend, threads included, on a disk of its own.
struct BackedEngine : EngineFixture {
  explicit BackedEngine(const DiskImage& image = {}) : disk(image) {
    logger.set_level(LogLevel::kNothing);
  }

  absl::Status Create(bool scratch = false) {
    return Run([&](Database&) { return backend.Create(transaction, kDataPath, scratch); });
  }
  absl::Status Close() {
    return Run([&](Database&) { return backend.Close(); });
  }
  // Of the engine, once it is warm.
  Contents WarmContents() {
    REQUIRE(compat::WaitUntil([&] { return !engine.warm_up().running(); }));
    return ContentsOf(transaction);
  }

  SimulatedDisk disk;
  FileSettings settings;
  Logger logger;
  FileBackend backend{engine, disk, settings, logger};
};

inline Contents ContentsAfterStart(const DiskImage& image) {
  BackedEngine started(image);
  REQUIRE_OK(started.backend.Open(kDataPath));
  return started.WarmContents();
}

}  // namespace spillway
