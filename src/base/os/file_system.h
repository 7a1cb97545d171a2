#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"

namespace spillway {

// An open file. Thread-safe. Errors name the file and the cause.
class File {
 public:
  virtual ~File() = default;

  virtual absl::StatusOr<uint64_t> Size() = 0;
  // Fills `out` from bytes that must lie within the file.
  virtual absl::Status Read(uint64_t offset, std::span<char> out) = 0;
  // A hint that these bytes will be read next. It never waits for the disk.
  virtual void Prefetch(uint64_t offset) = 0;

  // After a failure, any part of the bytes may have been written.
  virtual absl::Status Write(uint64_t offset, std::string_view bytes) = 0;
  // A hint that these bytes are final and will be synced, so that the disk can start on them.
  virtual void StartWriteBack(uint64_t offset, uint64_t size) = 0;
  // Sets disk space aside for later writes, without changing the size.
  virtual absl::Status Reserve(uint64_t offset, uint64_t size) = 0;
  virtual absl::Status Truncate(uint64_t size) = 0;
  // After a failure, writes since the last success may never reach the disk, even if a later Sync
  // succeeds: they must be written again.
  virtual absl::Status Sync() = 0;
  // Renames the file, replacing any other file at `path`.
  virtual absl::Status RenameTo(const std::string& path) = 0;
};

// The seam through which tests make a disk fail. Thread-safe.
class FileSystem {
 public:
  enum class Mode : uint8_t {
    kRead,     // others may read too
    kWrite,    // an existing file, for this opener alone
    kCreate,   // a new or truncated file, for this opener alone
    kObserve,  // for reading without a lock, so another process may be writing
  };

  // The size of a disk, and how much of it is free, in bytes.
  struct Space {
    uint64_t capacity = 0;
    uint64_t available = 0;
  };

  virtual ~FileSystem() = default;

  // Fails with NotFound if there is no such file, and Unavailable if it is in use.
  virtual absl::StatusOr<std::unique_ptr<File>> Open(const std::string& path, Mode mode) = 0;
  // Also returns true if an error hides the answer, so that Open goes on to report that error.
  virtual bool Exists(const std::string& path) = 0;
  virtual absl::Status Remove(const std::string& path) = 0;
  // Makes the name `path` survive a power cut.
  virtual absl::Status SyncDirectoryOf(const std::string& path) = 0;
  // Gives a file a second name, which must not exist.
  virtual absl::Status Link(const std::string& path, const std::string& new_path) = 0;
  // Returns the files in the folder of `path`, with that folder spelled as it is in `path`.
  virtual absl::StatusOr<std::vector<std::string>> ListBeside(const std::string& path) = 0;
  // Measures the disk that holds the folder of `path`.
  virtual absl::StatusOr<Space> SpaceBeside(const std::string& path) = 0;
};

// The real file system. Writes always use system calls; reads may use a mapping.
class PosixFileSystem final : public FileSystem {
 public:
  enum class Reads : uint8_t {
    kMapped,  // quicker, but takes over the process's handler for SIGBUS
    kBySystemCall,
  };

  PosixFileSystem() = default;
  explicit PosixFileSystem(Reads reads) : reads_(reads) {}

  absl::StatusOr<std::unique_ptr<File>> Open(const std::string& path, Mode mode) override;
  bool Exists(const std::string& path) override;
  absl::Status Remove(const std::string& path) override;
  absl::Status SyncDirectoryOf(const std::string& path) override;
  absl::Status Link(const std::string& path, const std::string& new_path) override;
  absl::StatusOr<std::vector<std::string>> ListBeside(const std::string& path) override;
  absl::StatusOr<Space> SpaceBeside(const std::string& path) override;

 private:
  Reads reads_ = Reads::kMapped;
};

}  // namespace spillway
