#include "net/descriptor_limit.h"

#include <sys/resource.h>

#include <algorithm>
#include <chrono>
#include <thread>

namespace spillway {

int64_t MakeRoomForClients(int64_t wanted) {
  constexpr int64_t kOwnFiles = 32;
  // Wanted but not required: four for each possible worker, and some for the metrics port.
  constexpr int64_t kSpareFiles = 4 * 1024 + 256;
  const auto needed = static_cast<rlim_t>(wanted + kOwnFiles + kSpareFiles);
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur >= needed) return wanted;
  const rlimit raised = {std::min(needed, limit.rlim_max), limit.rlim_max};
  if (setrlimit(RLIMIT_NOFILE, &raised) == 0) limit = raised;
  return std::clamp<int64_t>(static_cast<int64_t>(limit.rlim_cur) - kOwnFiles, 1, wanted);
}

bool TakesReservedDescriptor(int fd) {
  constexpr rlim_t kReserved = 8;
  rlimit limit{};
  return getrlimit(RLIMIT_NOFILE, &limit) == 0 &&
         static_cast<rlim_t>(fd) + kReserved >= limit.rlim_cur;
}

void PauseAfterFailedAccept() { std::this_thread::sleep_for(std::chrono::milliseconds(10)); }

}  // namespace spillway
