#pragma once

#include <sys/resource.h>

namespace spillway {

// The last few descriptors are for dumps, compaction and links to other servers. A new descriptor
// is always the lowest free one, so its number tells how many can be left.
inline bool TakesReservedDescriptor(int fd) {
  constexpr rlim_t kReserved = 8;
  rlimit limit{};
  return getrlimit(RLIMIT_NOFILE, &limit) == 0 &&
         static_cast<rlim_t>(fd) + kReserved >= limit.rlim_cur;
}

}  // namespace spillway
