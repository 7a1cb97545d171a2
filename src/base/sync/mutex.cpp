#include "base/sync/mutex.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <ctime>

namespace spillway {
namespace {

void PauseInSpin() {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("yield");
#endif
}

}  // namespace

bool SpinningMutex::Spin() {
  constexpr int kSpins = 200;
  for (int spin = 0; spin < kSpins; ++spin) {
    PauseInSpin();
    if (state_.load(std::memory_order_relaxed) == kFree && try_lock()) return true;
  }
  return false;
}

bool SpinningMutex::LockSoon() {
  constexpr timespec kLongestSleep{.tv_nsec = 1'000'000};
  if (Spin()) return true;
  bool slept = false;
  // A waiter that is woken must mark the mutex again before it leaves, or the other waiters are
  // never woken.
  while (state_.exchange(kAwaited, std::memory_order_acquire) != kFree) {
    if (slept) return false;
    slept = syscall(SYS_futex, &state_, FUTEX_WAIT_PRIVATE, kAwaited, &kLongestSleep) == 0 ||
            errno != EAGAIN;
  }
  return true;
}

void SpinningMutex::Wait() {
  if (Spin()) return;
  while (state_.exchange(kAwaited, std::memory_order_acquire) != kFree) {
    syscall(SYS_futex, &state_, FUTEX_WAIT_PRIVATE, kAwaited, nullptr, nullptr, 0);
  }
}

void SpinningMutex::Wake() {
  syscall(SYS_futex, &state_, FUTEX_WAKE_PRIVATE, 1, nullptr, nullptr, 0);
}

}  // namespace spillway
