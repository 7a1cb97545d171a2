#pragma once

#include <memory>
#include <string>

#include "backends/file/format/file_header.h"
#include "backends/file/format/record_reader.h"

namespace spillway {

// A data file that is open for reading even if its header is damaged.
struct SuspectFile {
  // Fails for another kind of file, and for a newer version.
  static absl::StatusOr<SuspectFile> Open(FileSystem& files, const std::string& path);

  FileView view() const { return {*file, path, header.seed, size}; }

  std::unique_ptr<File> file;
  std::string path;
  uint64_t size = 0;
  // In place of a damaged one: no checkpoint, and the half of the seed that checksums use.
  FileHeader header;
  absl::Status header_fault;
};

}  // namespace spillway
