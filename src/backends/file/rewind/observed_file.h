#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include <absl/functional/function_ref.h>

#include "backends/file/format/checkpoint.h"
#include "backends/file/format/file_header.h"
#include "backends/file/format/record_reader.h"
#include "base/os/file_system.h"

namespace spillway {

// Reads the commits of a data file that a server may be writing to. That needs no lock, since a
// writer only appends to the log, and overwrites nothing but the header and the index. The index is
// never read, and what is appended after Open is not seen.
class ObservedFile {
 public:
  using Visitor = absl::FunctionRef<absl::Status(const StoredRecord&)>;

  static absl::StatusOr<ObservedFile> Open(FileSystem& files, const std::string& path);

  const std::string& path() const { return path_; }
  const FileHeader& header() const { return header_; }
  uint64_t size() const { return size_; }
  FileView view() const { return {*file_, path_, header_.seed, size_, header_.synced}; }

  // Returns the file's checkpoint, or that of an empty file if it has none that can be read.
  absl::StatusOr<Checkpoint> ReadCheckpoint() const;
  // Reads the checkpoint and the tail.
  absl::StatusOr<Timeline> ReadTimeline() const;

  // Visits the records of the whole commits from `offset` on, up to a torn tail, the end, or the
  // commit that starts at `end`. A large record comes with only the start of its payload.
  absl::Status ForEachCommitted(uint64_t offset, uint64_t end, Visitor visit) const;

 private:
  ObservedFile() = default;

  // Whether the commit at `offset`, which cannot be read, was still being written.
  bool IsUnfinished(uint64_t offset) const;

  std::unique_ptr<File> file_;
  std::string path_;
  FileHeader header_;
  uint64_t size_ = 0;
};

}  // namespace spillway
