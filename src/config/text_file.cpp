#include "config/text_file.h"

#include <fcntl.h>
#include <iconv.h>
#include <sys/stat.h>

#include <array>
#include <cerrno>
#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <utility>

#include <absl/strings/str_replace.h>

#include "base/os/file_descriptor.h"
#include "base/os/file_system.h"

namespace spillway {
namespace {

absl::StatusOr<std::string> ReadSmallFile(const std::string& path) {
  constexpr size_t kLargestFile = size_t{16} << 20;
  const FileDescriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file.valid()) return ErrnoError(fmt::format("Can't open '{}'", path));
  std::string bytes;
  for (std::array<char, 4096> block; bytes.size() <= kLargestFile;) {
    const ssize_t count = read(file.get(), block.data(), block.size());
    if (count < 0) return ErrnoError(fmt::format("Can't read '{}'", path));
    if (count == 0) return bytes;
    bytes.append(block.data(), count);
  }
  return Error("'{}' is too large to be a configuration file", path);
}

// The byte-order mark tells iconv which byte comes first.
absl::StatusOr<std::string> DecodeUtf16(std::string bytes, const std::string& path) {
  iconv_t converter = iconv_open("UTF-8", "UTF-16");
  if (reinterpret_cast<intptr_t>(converter) == -1)
    return ErrnoError(fmt::format("Can't convert '{}' from UTF-16", path));
  std::string text(2 * bytes.size(), '\0');
  char* in = bytes.data();
  char* out = text.data();
  size_t in_left = bytes.size();
  size_t out_left = text.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  if (in_left != 0)
    return Error("'{}' is not valid UTF-16 at byte {}", path, bytes.size() - in_left);
  text.resize(text.size() - out_left);
  return text;
}

bool CopyOwnership(const std::string& path, int fd) {
  struct stat old{};
  if (stat(path.c_str(), &old) != 0) return errno == ENOENT;
  // EINVAL is for an owner that a container has no number for.
  return (fchown(fd, old.st_uid, old.st_gid) == 0 || errno == EPERM || errno == EINVAL) &&
         fchmod(fd, old.st_mode & ACCESSPERMS) == 0;
}

bool WriteAndSync(int fd, std::string_view rest) {
  while (!rest.empty()) {
    const ssize_t written = write(fd, rest.data(), rest.size());
    if (written < 0) return false;
    rest.remove_prefix(written);
  }
  return fsync(fd) == 0;
}

}  // namespace

absl::StatusOr<std::string> ReadTextFile(const std::string& path) {
  ASSIGN_OR_RETURN(std::string text, ReadSmallFile(path));
  if (text.starts_with("\xff\xfe") || text.starts_with("\xfe\xff")) {
    ASSIGN_OR_RETURN(text, DecodeUtf16(std::move(text), path));
  }
  text = absl::StrReplaceAll("\n" + text, {{"\r\n", "\n"}, {"\r", "\n"}});
  // Any line may start with a byte-order mark, since files that were joined each bring theirs.
  return absl::StrReplaceAll(text, {{"\n\ufeff", "\n"}}).substr(1);
}

absl::Status ReplaceTextFile(const std::string& path, std::string_view text) {
  std::error_code error;
  const std::filesystem::path target = std::filesystem::weakly_canonical(path, error);
  if (error) return Error("Can't find '{}': {}", path, error.message());
  std::string draft_path = target.string() + ".XXXXXX";
  const FileDescriptor draft(mkostemp(draft_path.data(), O_CLOEXEC));
  if (!draft.valid()) return ErrnoError(fmt::format("Can't create a file beside '{}'", path));
  if (!CopyOwnership(target, draft.get()) || !WriteAndSync(draft.get(), text) ||
      rename(draft_path.c_str(), target.c_str()) != 0) {
    absl::Status failure = ErrnoError(fmt::format("Can't replace '{}'", path));
    unlink(draft_path.c_str());
    return failure;
  }
  return PosixFileSystem().SyncDirectoryOf(target);
}

}  // namespace spillway
