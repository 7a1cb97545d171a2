#pragma once

#include <functional>
#include <initializer_list>
#include <memory>
#include <string>
#include <utility>

#include "backends/file/data_file.h"
#include "base/os/clock.h"
#include "base/os/file_system.h"

namespace spillway {

// Returns the target of `path` if it is a symbolic link, and otherwise `path`. A draft must replace
// the target: renaming it onto the link would leave the old file behind.
absl::StatusOr<std::string> FollowSymlink(const std::string& path);

// A file that is written under a temporary name and then renamed to `path`. The destructor removes
// it if the rename has not happened.
class DraftFile {
 public:
  // A scratch file is unlinked as soon as it is created, and never replaces `path`.
  DraftFile(FileSystem& files, std::string path, bool scratch);
  DraftFile(const DraftFile&) = delete;
  DraftFile& operator=(const DraftFile&) = delete;
  ~DraftFile();

  static std::string NameFor(const std::string& path) { return path + ".new"; }

  const std::string& path() const { return path_; }
  bool scratch() const { return scratch_; }

  // Sets a callback that gets the new, empty file before Create returns it.
  void OnCreate(std::function<void(File&)> prepare) { prepare_ = std::move(prepare); }
  absl::StatusOr<std::unique_ptr<File>> Create();
  // Syncs the file and renames it. The caller syncs the directory.
  absl::Status PutInPlace(DataFile& file);
  absl::Status PutInPlace(File& file);
  // Only renames it, for a caller that has synced as much of it as must last.
  absl::Status Rename(File& file);

 private:
  FileSystem& files_;
  std::string path_;
  bool scratch_;
  std::function<void(File&)> prepare_;
  bool has_draft_name_ = false;
};

// Returns a name for a file that is kept aside: `stem` and the time, as in "stem-20260131T235959Z".
std::string UnusedName(FileSystem& files, const std::string& stem, Millis now);

// Gives new files the permissions of the one that they replace, so that a backup job or Redis can
// still read them. If that fails, they stay private.
void CopyMode(const std::string& old_file, std::initializer_list<std::string> new_files);

}  // namespace spillway
