#include "tool/ownership.h"

#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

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

}  // namespace spillway
