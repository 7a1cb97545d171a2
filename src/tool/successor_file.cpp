#include "tool/successor_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>

#include "base/os/file_descriptor.h"

namespace spillway {

absl::Status CopyOwnerAndMode(const std::string& from, const std::string& to) {
  struct stat status{};
  // Only root may give a file away, a container may have no number for the owner (EINVAL), and some
  // file systems have neither owners nor modes.
  const auto done = [](int result) { return result == 0 || errno == EPERM || errno == EINVAL; };
  if (stat(from.c_str(), &status) == 0 && done(chown(to.c_str(), status.st_uid, status.st_gid)) &&
      done(chmod(to.c_str(), status.st_mode & ACCESSPERMS))) {
    return absl::OkStatus();
  }
  return ErrnoError(fmt::format("Could not give {} the owner and mode of {}", to, from));
}

SuccessorFile::~SuccessorFile() {
  if (!draft_path_.empty()) files_.Remove(draft_path_).IgnoreError();
}

absl::Status SuccessorFile::CheckNameIsFree() const {
  if (!files_.Exists(path_)) return absl::OkStatus();
  return Error("{} exists already: move it away, or name another file with --output", path_);
}

absl::StatusOr<std::unique_ptr<File>> SuccessorFile::CreateDraft() {
  std::string name = path_ + ".partial-XXXXXX";
  if (!FileDescriptor(mkostemp(name.data(), O_CLOEXEC)).valid())
    return ErrnoError(fmt::format("Could not create {}", path_));
  draft_path_ = name;
  return files_.Open(name, FileSystem::Mode::kWrite);
}

absl::Status SuccessorFile::Begin(const KeyspaceMap& map) {
  ASSIGN_OR_RETURN(std::unique_ptr<File> file, CreateDraft());
  builder_.emplace(std::move(file), path_, NewFileSeed(), map, /*scratch=*/false);
  return absl::OkStatus();
}

absl::Status SuccessorFile::Add(const StoredKey& stored) {
  payload_.Clear();
  return builder_->Add(WholeValueRecord(stored, payload_));
}

absl::Status SuccessorFile::Finish(const std::string& original) {
  const PackingLimits limits;
  ASSIGN_OR_RETURN(const std::unique_ptr<DataFile> file, std::move(*builder_).Finish(limits));
  return PutInPlace(*file, original);
}

absl::Status SuccessorFile::PutInPlace(DataFile& file, const std::string& original) {
  RETURN_IF_ERROR(CopyOwnerAndMode(original, draft_path_));
  // Renaming replaces whatever has the name, so the name is claimed first.
  if (!FileDescriptor(open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600)).valid())
    return ErrnoError(fmt::format("Could not create {}", path_));
  RETURN_IF_ERROR(file.log().file().RenameTo(path_));
  draft_path_.clear();
  return files_.SyncDirectoryOf(path_);
}

}  // namespace spillway
