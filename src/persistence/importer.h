#pragma once

#include <array>
#include <functional>
#include <string>

#include "base/os/file_system.h"
#include "dispatch/replayer.h"
#include "engine/prefetcher.h"
#include "formats/import_visitor.h"

namespace spillway {

// Puts another program's data into an engine, a key at a time, so that values can spill as they
// come. Meanwhile the engine must follow and the server be loading: nothing expires, and no one
// looks.
class Importer final : private ImportVisitor {
 public:
  // Called often, with the share that is done. Its error stops the import.
  using Progress = std::function<absl::Status(double share)>;
  // Gets a sentence for each kind of thing in a file that is not loaded.
  using Warn = std::function<void(std::string_view)>;

  Importer(Replayer& replayer, Progress progress, Warn warn = nullptr)
      : replayer_(replayer),
        engine_(replayer.dispatcher().services().engine),
        transaction_(engine_),
        progress_(std::move(progress)),
        warn_(std::move(warn)) {}

  // After a failure the engine holds a part of the data.
  absl::Status Import(File& file, bool is_log);
  // The same for whatever ListForeignParts takes. The error names the file. With
  // `load_truncated`, the last append-only file may end as a crash of Redis's machine leaves it.
  absl::Status Import(FileSystem& files, const std::string& path, bool load_truncated);

  // The database that a primary's stream is in, at the moment of its dump.
  int stream_db() const { return stream_db_; }

 private:
  // Short strings wait for their like, so that the cache misses of a batch overlap.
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
  absl::Status OnProgress(uint64_t done, uint64_t total) override;
  absl::Status Put(Key key, LoadedValue& value, KeyUsage usage);
  absl::Status PutWaiting();
  // Lets the backends catch up.
  absl::Status Breathe();

  Replayer& replayer_;
  Engine& engine_;
  Transaction transaction_;
  Progress progress_;
  bool takes_cut_tail_ = false;
  Warn warn_;
  Prefetcher prefetcher_{engine_};
  std::array<Waiting, 64> waiting_;
  size_t waiting_count_ = 0;
  KeyUsage usage_;  // of the key that comes next
  int db_ = 0;
  Millis now_ = engine_.clock().Now();
  size_t bytes_since_breath_ = 0;
  int stream_db_ = 0;
  // Of all the parts together, by size.
  double share_ = 0;
  double share_before_ = 0;
  double share_of_part_ = 1;
};

// For a server or tool that has no client yet: Import, and then the end of what has expired.
absl::Status ImportAtStart(Services& services, FileSystem& files, const std::string& path,
                           const Importer::Progress& progress, const Importer::Warn& warn = nullptr,
                           bool load_truncated = false);

}  // namespace spillway
