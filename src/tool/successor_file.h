#pragma once

#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "backends/file/file_builder.h"
#include "base/status.h"

namespace spillway {

// Copies a file's owner and mode, so that the server can still open a file that root has written
// for it.
absl::Status CopyOwnerAndMode(const std::string& from, const std::string& to);

// A new data file beside an original. It gets its name only when it is complete, since a partial
// file would look like a whole one. It never replaces an existing file.
class SuccessorFile {
 public:
  SuccessorFile(FileSystem& files, std::string path) : files_(files), path_(std::move(path)) {}
  SuccessorFile(const SuccessorFile&) = delete;
  SuccessorFile& operator=(const SuccessorFile&) = delete;
  ~SuccessorFile();

  absl::Status CheckNameIsFree() const;

  absl::Status Begin(const KeyspaceMap& map);
  absl::Status Add(const StoredKey& stored);
  absl::Status AddMetadata(const Record& entry) {
    return builder_->AddMetadata(entry.key, entry.payload);
  }
  absl::Status Finish(const std::string& original);

  // CreateDraft and PutInPlace stand in for Begin and Finish, for a caller that writes and syncs
  // the file by itself.
  absl::StatusOr<std::unique_ptr<File>> CreateDraft();
  absl::Status PutInPlace(DataFile& file, const std::string& original);

 private:
  FileSystem& files_;
  std::string path_;
  std::string draft_path_;  // empty unless there is a file of that name
  std::optional<FileBuilder> builder_;
  ByteBuffer payload_;
};

}  // namespace spillway
