#include "backends/file/format/draft_file.h"

#include <unistd.h>

#include <filesystem>
#include <system_error>
#include <utility>

#include <fmt/chrono.h>

namespace spillway {

absl::StatusOr<std::string> FollowSymlink(const std::string& path) {
  std::error_code error;
  if (!std::filesystem::is_symlink(path, error)) return path;
  const std::filesystem::path target = std::filesystem::canonical(path, error);
  if (error) return Error("Could not follow the link {}: {}", path, error.message());
  return target.string();
}

DraftFile::DraftFile(FileSystem& files, std::string path, bool scratch)
    : files_(files), path_(std::move(path)), scratch_(scratch) {}

DraftFile::~DraftFile() {
  // The next start removes what cannot be removed now.
  if (has_draft_name_) files_.Remove(NameFor(path_)).IgnoreError();
}

absl::StatusOr<std::unique_ptr<File>> DraftFile::Create() {
  // The pid keeps the names apart, since servers without persistence may share a directory.
  const std::string name =
      scratch_ ? fmt::format("{}.scratch-{}", path_, getpid()) : NameFor(path_);
  ASSIGN_OR_RETURN(std::unique_ptr<File> file, files_.Open(name, FileSystem::Mode::kCreate));
  has_draft_name_ = !scratch_;
  if (scratch_) RETURN_IF_ERROR(files_.Remove(name));
  if (prepare_) prepare_(*file);
  return file;
}

absl::Status DraftFile::PutInPlace(DataFile& file) {
  RETURN_IF_ERROR(file.log().Sync());
  return Rename(file.log().file());
}

absl::Status DraftFile::PutInPlace(File& file) {
  RETURN_IF_ERROR(file.Sync());
  return Rename(file);
}

absl::Status DraftFile::Rename(File& file) {
  if (scratch_) return absl::OkStatus();
  RETURN_IF_ERROR(file.RenameTo(path_));
  has_draft_name_ = false;
  return absl::OkStatus();
}

std::string UnusedName(FileSystem& files, const std::string& stem, Millis now) {
  for (std::time_t seconds = now / 1000;; ++seconds) {
    std::string name = fmt::format("{}-{:%Y%m%dT%H%M%SZ}", stem, fmt::gmtime(seconds));
    if (!files.Exists(name)) return name;
  }
}

void CopyMode(const std::string& old_file, std::initializer_list<std::string> new_files) {
  using std::filesystem::perms;
  std::error_code error;
  const perms mode = std::filesystem::status(old_file, error).permissions();
  if (error) return;
  for (const std::string& path : new_files)
    std::filesystem::permissions(path, mode | perms::owner_read | perms::owner_write, error);
}

}  // namespace spillway
