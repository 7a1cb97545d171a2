#pragma once

#include <array>
#include <functional>
#include <string>

#include "base/os/file_system.h"
#include "dispatch/replayer.h"
#include "engine/log/bookmark.h"
#include "engine/prefetcher.h"
#include "formats/import_visitor.h"

namespace spillway {

// The faults that an import accepts. The first two apply to the end of the last append-only file,
// where a crash does harm.
struct ImportTolerance {
  bool truncated = false;       // a command or transaction that is cut short
  uint64_t corrupt_bytes = 0;   // damage, if no more than this follows the last whole one
  bool wrong_checksum = false;  // of an RDB file
};

// Loads an RDB file or other foreign data into an engine, a key at a time, so that values can spill
// as they arrive. Meanwhile the engine must be in replica mode and the server loading, so that
// nothing expires and no client sees partial data. It keeps INFO's LoadProgress up to date.
class Importer final : private ImportVisitor {
 public:
  // Called often with the fraction that is done. An error from it stops the import.
  using Progress = std::function<absl::Status(double share)>;
  // Receives a warning for each kind of thing in a file that is not loaded.
  using Warn = std::function<void(std::string_view)>;

  Importer(Replayer& replayer, Progress progress, Warn warn = nullptr)
      : replayer_(replayer),
        engine_(replayer.dispatcher().services().engine),
        load_progress_(replayer.dispatcher().services().replication_state.load_progress),
        transaction_(engine_),
        progress_(std::move(progress)),
        warn_(std::move(warn)) {}

  // Imports one file. After a failure the engine holds part of the data.
  absl::Status Import(File& file, bool is_log);
  // Imports any path that ListForeignParts accepts, and names the file in errors.
  absl::Status Import(FileSystem& files, const std::string& path, ImportTolerance tolerance);

  // The database that the primary's stream had selected at the time of the snapshot.
  int stream_db() const { return stream_db_; }
  // The replication id and offset that Redis noted in its RDB file, if the engine now has exactly
  // that file's data. Otherwise it is empty.
  Bookmark bookmark() const;

 private:
  // A short string that waits to be inserted in a batch, so that the batch's cache misses overlap.
  struct Waiting {
    std::string name;
    uint64_t hash = 0;
    LoadedValue value;
    KeyUsage usage;
  };

  absl::Status OnKey(int db, std::string_view name, LoadedValue& value) override;
  void OnUsage(KeyUsage usage) override { usage_ = usage; }
  absl::Status OnLibrary(std::string_view code) override;
  void OnField(std::string_view name, std::string_view value) override;
  void OnOrigin(std::optional<TargetServer> origin) override;
  void OnSkipped(std::string_view what) override;
  absl::Status OnCommand(Args words) override;
  bool OnCutTail(uint64_t offset, uint64_t size) override;
  bool OnCorruptTail(uint64_t offset, uint64_t size) override;
  bool OnWrongChecksum() override;
  absl::Status OnProgress(uint64_t done, uint64_t total) override;
  absl::Status ImportPart(File& file, bool is_log);
  // Passes the fraction that is done to `progress_`.
  absl::Status ReportProgress();
  absl::Status Run(Args words);
  absl::Status Put(Key key, LoadedValue& value, KeyUsage usage);
  absl::Status PutWaiting();
  // Flushes the sinks, spills values, and waits while any backend is congested.
  absl::Status LetBackendsCatchUp();

  Replayer& replayer_;
  Engine& engine_;
  LoadProgress& load_progress_;
  Transaction transaction_;
  Progress progress_;
  ImportTolerance tolerance_;
  Warn warn_;
  Prefetcher prefetcher_{engine_};
  std::array<Waiting, 64> waiting_;
  size_t waiting_count_ = 0;
  KeyUsage usage_;  // of the key that comes next
  int db_ = 0;
  Millis now_ = engine_.clock().Now();
  size_t bytes_since_catch_up_ = 0;
  int stream_db_ = 0;
  std::string stream_id_;
  int64_t stream_offset_ = -1;
  bool matches_stream_ = true;
  // The sizes of the files that are done, and of the one that is being read.
  uint64_t bytes_before_ = 0;
  uint64_t bytes_of_part_ = 0;
};

// Imports `path` into an empty engine, and then deletes the expired keys. It calls
// ReplicationState::BeginImport, unless the caller has. Calling EndImport is left to the caller,
// which may first have to store the data.
//
// If `bookmark` is given and the file has one, it is set, and the engine is left in replica mode
// with its expired keys: only the replication stream may delete them.
absl::Status ImportAtStart(Services& services, FileSystem& files, const std::string& path,
                           const Importer::Progress& progress, const Importer::Warn& warn = nullptr,
                           ImportTolerance tolerance = {}, Bookmark* bookmark = nullptr);

}  // namespace spillway
