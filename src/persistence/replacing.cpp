#include "persistence/replacing.h"

#include <filesystem>
#include <system_error>

#include <fmt/chrono.h>

namespace spillway {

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
