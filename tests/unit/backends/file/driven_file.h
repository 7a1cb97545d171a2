#pragma once

#include <memory>
#include <string>

#include "backends/file/history.h"
#include "backends/file/live_file.h"
#include "backends/file/recovery.h"
#include "backends/file/simulated_disk.h"
#include "harness/require_ok.h"

namespace spillway {

inline constexpr const char* kDataPath = "data.spw";

// The file backend without its threads: a test takes each step itself, so that the calls on the
// disk come in the same order every time. A step that has failed may be taken again.
class DrivenFile {
 public:
  // With `bookmarks`, each batch gets one that gives the number of commits so far. Start then fails
  // unless the file's bookmark matches its data.
  DrivenFile(const History& history, SimulatedDisk& disk, bool bookmarks = false);

  // Opens the file, or creates it if there is none. What was open is dropped as by a kill.
  absl::Status Start();
  // Writes the history's commits up to this many.
  absl::Status WriteThrough(size_t commits);
  absl::Status Sync();
  absl::Status Checkpoint();
  // Meanwhile commits are written, up to this many.
  absl::Status Compact(size_t commits = 0);

  // How many commits have been queued, acknowledged as written, and acknowledged as synced.
  size_t queued() const { return queued_; }
  size_t written() const { return written_; }
  size_t synced() const { return synced_; }

  DataFile& file() { return *live_->file(); }
  FileSettings& settings() { return settings_; }
  LiveFile& live() { return *live_; }
  const RecoveredFile& recovery() const { return recovery_; }

 private:
  struct Sink final : ChangeSink {
    explicit Sink(DrivenFile& its_file) : file(its_file) {}
    void Encode(const Commit& commit, Rope& out, EncodedCommit& encoded) override {
      file.live().queue().Encode(commit, out, encoded);
    }
    void Append(const LogBatch& batch) override { file.Append(batch); }

    DrivenFile& file;
  };

  void Append(const LogBatch& batch);
  absl::StatusOr<std::unique_ptr<DataFile>> Create();

  const History& history_;
  SimulatedDisk& disk_;
  const bool bookmarks_;
  const PackingLimits limits_;
  FileSettings settings_;
  Logger logger_;
  Sink sink_{*this};
  std::unique_ptr<CommitLog> log_;
  std::unique_ptr<LiveFile> live_;
  RecoveredFile recovery_;
  size_t queued_ = 0;
  size_t written_ = 0;
  size_t synced_ = 0;
};

// How many whole commits a start from `image` finds.
absl::StatusOr<size_t> CommitsIn(const DiskImage& image, const History& history,
                                 bool bookmarks = false);

}  // namespace spillway
