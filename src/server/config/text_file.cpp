#include "server/config/text_file.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <array>
#include <bit>
#include <cerrno>
#include <climits>
#include <cstdint>
#include <cstdlib>
#include <filesystem>

#include <absl/strings/str_replace.h>

#include "base/file_descriptor.h"
#include "base/file_system.h"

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

void AppendUtf8(uint32_t code, std::string& out) {
  constexpr std::array<uint32_t, 4> kLeads = {0, 0xc0, 0xe0, 0xf0};
  int more = 0;
  for (const uint32_t bound : {0x80, 0x800, 0x10000}) more += code >= bound ? 1 : 0;
  out += static_cast<char>(kLeads[more] | code >> (6 * more));
  while (more-- > 0) out += static_cast<char>(0x80 | (code >> (6 * more) & 0x3f));
}

std::string Utf16ToUtf8(std::string_view bytes, bool big_endian) {
  const auto unit = [&](size_t at) -> uint32_t {
    return static_cast<uint8_t>(bytes[at + (big_endian ? 0 : 1)]) << CHAR_BIT |
           static_cast<uint8_t>(bytes[at + (big_endian ? 1 : 0)]);
  };
  std::string text;
  for (size_t at = 0; at < bytes.size(); at += 2) {
    uint32_t code = unit(at);
    if ((code & 0xfc00) == 0xd800 && at + 2 < bytes.size() && (unit(at + 2) & 0xfc00) == 0xdc00) {
      at += 2;
      code = 0x10000 + ((code & 0x3ff) << 10 | (unit(at) & 0x3ff));
    }
    AppendUtf8(code, text);
  }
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
  constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";
  ASSIGN_OR_RETURN(std::string text, ReadSmallFile(path));
  if (text.size() >= 2 && text.size() % 2 == 0) {
    // Without a mark, the zero half of the first ASCII character gives the order away.
    if (text.starts_with("\xff\xfe") || text[1] == '\0') {
      text = Utf16ToUtf8(text, /*big_endian=*/false);
    } else if (text.starts_with("\xfe\xff") || text[0] == '\0') {
      text = Utf16ToUtf8(text, /*big_endian=*/true);
    }
  }
  if (text.starts_with(kByteOrderMark)) text.erase(0, kByteOrderMark.size());
  if (text.find('\0') != std::string::npos) {
    return Error("'{}' is not text in UTF-8 or UTF-16", path);
  }
  text = absl::StrReplaceAll(text, {{"\r\n", "\n"}, {"\r", "\n"}});
  // Files that were joined each bring their mark.
  return absl::StrReplaceAll(text, {{fmt::format("\n{}", kByteOrderMark), "\n"}});
}

bool IsUtf8(std::string_view text) {
  int due = 0;  // continuation bytes
  for (const char byte : text) {
    const int ones = std::countl_one(static_cast<uint8_t>(byte));
    if ((ones == 1) != (due > 0) || ones > 4) return false;
    due = ones == 1 ? due - 1 : std::max(ones - 1, 0);
  }
  return due == 0;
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
