#include "base/os/file_system.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <mutex>
#include <optional>
#include <system_error>
#include <utility>

#include "base/os/file_descriptor.h"
#include "base/os/file_mapping.h"

namespace spillway {
namespace {

template <typename SystemCall>
auto Uninterrupted(SystemCall call) {
  auto result = call();
  while (result < 0 && errno == EINTR) result = call();
  return result;
}

class PosixFile final : public File {
 public:
  PosixFile(std::string path, FileDescriptor fd, PosixFileSystem::Reads reads)
      : path_(std::move(path)), fd_(std::move(fd)) {
    if (reads == PosixFileSystem::Reads::kMapped) mapping_.emplace(fd_.get());
  }

  absl::StatusOr<uint64_t> Size() override {
    struct stat status{};
    if (fstat(fd_.get(), &status) != 0) return Failure("measure");
    return status.st_size;
  }

  absl::Status Read(uint64_t offset, std::span<char> out) override {
    // A long read gains from the kernel's read-ahead. If the copy from the mapping fails, pread
    // repeats it to learn the cause.
    constexpr size_t kLongRead = size_t{32} << 10;
    if (out.size() < kLongRead && mapping_ && mapping_->Copy(offset, out)) return absl::OkStatus();
    while (!out.empty()) {
      const ssize_t count = Uninterrupted(
          [&] { return pread(fd_.get(), out.data(), out.size(), static_cast<off_t>(offset)); });
      if (count < 0) return Failure("read");
      if (count == 0) return Error("Could not read {}: it ends at offset {}", path(), offset);
      out = out.subspan(count);
      offset += count;
    }
    return absl::OkStatus();
  }

  void Prefetch(uint64_t offset) override {
    if (mapping_) mapping_->Prefetch(offset);
  }

  absl::Status Write(uint64_t offset, std::string_view bytes) override {
    while (!bytes.empty()) {
      const ssize_t count = Uninterrupted([&] {
        return pwrite(fd_.get(), bytes.data(), bytes.size(), static_cast<off_t>(offset));
      });
      if (count < 0) return Failure("write");
      bytes.remove_prefix(count);
      offset += count;
    }
    return absl::OkStatus();
  }

  // sync_file_range does not wait for the outcome, so a failure is left for the next sync to
  // report.
  void StartWriteBack(uint64_t offset, uint64_t size) override {
    sync_file_range(fd_.get(), static_cast<off_t>(offset), static_cast<off_t>(size),
                    SYNC_FILE_RANGE_WRITE);
  }

  absl::Status Reserve(uint64_t offset, uint64_t size) override {
    // RLIMIT_FSIZE is checked here, since the kernel checks it only when the file's size changes.
    if (rlimit limit{}; getrlimit(RLIMIT_FSIZE, &limit) == 0 && offset + size > limit.rlim_cur) {
      errno = EFBIG;
      return Failure("reserve space in");
    }
    struct stat status{};
    if (fstat(fd_.get(), &status) != 0) return Failure("measure");
    const uint64_t allocated = static_cast<uint64_t>(status.st_blocks) * S_BLKSIZE;
    // A failed fallocate may keep all the space that it found, so one that cannot succeed is not
    // tried.
    const uint64_t held = std::max<uint64_t>(allocated, status.st_size);
    if (struct statvfs disk{}; fstatvfs(fd_.get(), &disk) == 0 && disk.f_blocks != 0 &&
                               offset + size > held + disk.f_bfree * disk.f_frsize) {
      errno = ENOSPC;
      return Failure("reserve space in");
    }
    const int result = Uninterrupted([&] {
      return fallocate(fd_.get(), FALLOC_FL_KEEP_SIZE, static_cast<off_t>(offset),
                       static_cast<off_t>(size));
    });
    // Some file systems want free space even for a range that the file has already.
    if (result != 0 && errno == ENOSPC && allocated >= offset + size) return absl::OkStatus();
    // Where space cannot be reserved, another file may take it, and then a write fails.
    return result == 0 || errno == EOPNOTSUPP || errno == ENOSYS ? absl::OkStatus()
                                                                 : Failure("reserve space in");
  }

  absl::Status Truncate(uint64_t size) override {
    const int result =
        Uninterrupted([&] { return ftruncate(fd_.get(), static_cast<off_t>(size)); });
    return result == 0 ? absl::OkStatus() : Failure("truncate");
  }

  absl::Status Sync() override {
    return Uninterrupted([&] { return fdatasync(fd_.get()); }) == 0 ? absl::OkStatus()
                                                                    : Failure("sync");
  }

  absl::Status RenameTo(const std::string& new_path) override {
    if (std::rename(path().c_str(), new_path.c_str()) != 0) return Failure("rename");
    const std::lock_guard lock(path_mutex_);
    path_ = new_path;
    return absl::OkStatus();
  }

 private:
  std::string path() const {
    const std::lock_guard lock(path_mutex_);
    return path_;
  }
  absl::Status Failure(std::string_view verb) const {
    return ErrnoError(fmt::format("Could not {} {}", verb, path()));
  }

  mutable std::mutex path_mutex_;
  std::string path_;
  FileDescriptor fd_;
  std::optional<FileMapping> mapping_;
};

bool StillNamed(int fd, const std::string& path) {
  struct stat opened{};
  struct stat named{};
  return fstat(fd, &opened) == 0 && stat(path.c_str(), &named) == 0 &&
         opened.st_dev == named.st_dev && opened.st_ino == named.st_ino;
}

std::filesystem::path FolderOf(const std::string& path) {
  return std::filesystem::path(path).parent_path() / ".";
}

// A program that embeds the store may have closed a standard stream, and still print to it.
FileDescriptor AboveStandardStreams(FileDescriptor fd) {
  if (!fd.valid() || fd.get() > STDERR_FILENO) return fd;
  return FileDescriptor(fcntl(fd.get(), F_DUPFD_CLOEXEC, STDERR_FILENO + 1));
}

}  // namespace

absl::StatusOr<std::unique_ptr<File>> PosixFileSystem::Open(const std::string& path, Mode mode) {
  const bool only_reads = mode == Mode::kRead || mode == Mode::kObserve;
  const int access = (only_reads ? O_RDONLY : O_RDWR) | (mode == Mode::kCreate ? O_CREAT : 0);
  FileDescriptor fd =
      AboveStandardStreams(FileDescriptor(open(path.c_str(), access | O_CLOEXEC, 0600)));
  if (!fd.valid()) return ErrnoError(fmt::format("Could not open {}", path));
  if (mode == Mode::kObserve) return std::make_unique<PosixFile>(path, std::move(fd), reads_);
  const bool locked = flock(fd.get(), (mode == Mode::kRead ? LOCK_SH : LOCK_EX) | LOCK_NB) == 0;
  if (!locked && errno != EWOULDBLOCK) return ErrnoError(fmt::format("Could not lock {}", path));
  // Between the open and the lock, the file's owner may have replaced it and released the old one.
  if (!locked || !StillNamed(fd.get(), path)) {
    return absl::UnavailableError(fmt::format("{} is in use by another process", path));
  }
  auto file = std::make_unique<PosixFile>(path, std::move(fd), reads_);
  if (mode == Mode::kCreate) RETURN_IF_ERROR(file->Truncate(0));
  return file;
}

bool PosixFileSystem::Exists(const std::string& path) {
  if (access(path.c_str(), F_OK) == 0) return true;
  if (errno == ENOENT || errno == ENOTDIR || errno == ENAMETOOLONG) return false;
  // Nothing can be replaced in a folder that may not be searched, but a link may lead into one.
  struct stat link{};
  return errno != EACCES || lstat(path.c_str(), &link) == 0;
}

absl::Status PosixFileSystem::Remove(const std::string& path) {
  if (unlink(path.c_str()) == 0 || errno == ENOENT) return absl::OkStatus();
  return ErrnoError(fmt::format("Could not remove {}", path));
}

absl::Status PosixFileSystem::SyncDirectoryOf(const std::string& path) {
  const FileDescriptor fd(open(FolderOf(path).c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  // EINVAL is from a file system that has no such sync, as some shared folders do.
  if (fd.valid() && (Uninterrupted([&] { return fsync(fd.get()); }) == 0 || errno == EINVAL))
    return absl::OkStatus();
  return ErrnoError(fmt::format("Could not sync the directory of {}", path));
}

absl::Status PosixFileSystem::Link(const std::string& path, const std::string& new_path) {
  if (link(path.c_str(), new_path.c_str()) == 0) return absl::OkStatus();
  return ErrnoError(fmt::format("Could not link {} to {}", new_path, path));
}

absl::StatusOr<std::vector<std::string>> PosixFileSystem::ListBeside(const std::string& path) {
  const std::string folder = path.substr(0, path.rfind('/') + 1);
  std::vector<std::string> paths;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(FolderOf(path), error), end; entry != end;
       entry.increment(error)) {
    paths.push_back(folder + entry->path().filename().string());
  }
  if (error) return Error("Could not list the directory of {}: {}", path, error.message());
  return paths;
}

absl::StatusOr<FileSystem::Space> PosixFileSystem::SpaceBeside(const std::string& path) {
  struct statvfs disk{};
  if (statvfs(FolderOf(path).c_str(), &disk) != 0)
    return ErrnoError(fmt::format("Could not measure the disk of {}", path));
  return Space{disk.f_blocks * disk.f_frsize, disk.f_bavail * disk.f_frsize};
}

}  // namespace spillway
