#pragma once

#include <functional>
#include <memory>
#include <string>
#include <utility>

#include "backends/file/data_file.h"
#include "base/os/file_system.h"

namespace spillway {

// The file that `path` names, if that is a symbolic link, and otherwise `path`. A draft must take
// the place of a link's target: renaming it onto the link would leave the target behind.
absl::StatusOr<std::string> FollowSymlink(const std::string& path);

// The temporary name of a file that is being written to take the place of `path`. The file is
// removed unless it gets there.
class DraftFile {
 public:
  // A scratch file loses its name at once, and never takes that place.
  DraftFile(FileSystem& files, std::string path, bool scratch);
  DraftFile(const DraftFile&) = delete;
  DraftFile& operator=(const DraftFile&) = delete;
  ~DraftFile();

  static std::string NameFor(const std::string& path) { return path + ".new"; }

  const std::string& path() const { return path_; }
  bool scratch() const { return scratch_; }

  // `prepare` gets the empty file ahead of whoever calls Create.
  void OnCreate(std::function<void(File&)> prepare) { prepare_ = std::move(prepare); }
  absl::StatusOr<std::unique_ptr<File>> Create();
  // Syncs the file and renames it. The caller syncs the directory.
  absl::Status PutInPlace(DataFile& file);
  absl::Status PutInPlace(File& file);

 private:
  absl::Status Rename(File& file);

  FileSystem& files_;
  std::string path_;
  bool scratch_;
  std::function<void(File&)> prepare_;
  bool has_draft_name_ = false;
};

}  // namespace spillway
