#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "harness/server.h"

namespace spillway::compat {

// A directory with room for 4 MB, and later for more. It is a tmpfs in a mount namespace of its
// own. Where mounting is not allowed, a limit on the size of the server's files stands in for that.
class SmallDisk {
 public:
  explicit SmallDisk(bool try_to_mount);

  const std::string& path() const { return path_; }
  bool is_mounted() const { return mounter_ != nullptr; }
  // The system's words for the lack of room.
  std::string cause() const;

  // Must follow each start of a server that is to run out of room.
  void Confine(const Server& server) const;
  void Enlarge(const Server& server) const;

 private:
  TemporaryDirectory directory_;
  std::unique_ptr<Process> mounter_;  // the namespace lasts as long as it does
  std::string path_ = directory_.path();
};

}  // namespace spillway::compat
