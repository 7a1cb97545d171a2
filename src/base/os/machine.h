#pragma once

#include <cstdint>
#include <optional>
#include <string>

// What the machine, or the container, lets this process have.

namespace spillway {

// The tightest limits of the process's control group and its ancestors, under cgroup v1 or v2.
struct CgroupLimits {
  // `root` is put in front of /proc and /sys.
  static CgroupLimits Read(const std::string& root = "");

  std::optional<int64_t> cores;  // rounded up
  std::optional<int64_t> memory;
};

int64_t UsableCores();
int64_t PhysicalMemory();
int64_t UsableMemory();
int64_t ResidentMemory();
// The part of the resident memory that no file backs.
int64_t AnonymousMemory();

}  // namespace spillway
