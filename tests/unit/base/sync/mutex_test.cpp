#include "base/sync/mutex.h"

#include <mutex>
#include <thread>
#include <vector>

#include <catch2/catch.hpp>

namespace spillway {

TEST_CASE("a held mutex cannot be taken") {
  SpinningMutex mutex;
  REQUIRE(mutex.try_lock());
  CHECK_FALSE(mutex.try_lock());
  mutex.unlock();
  CHECK(mutex.try_lock());
}

TEST_CASE("the mutex admits one thread at a time and wakes every waiter") {
  constexpr int kThreads = 6;
  constexpr int kRounds = 20'000;
  SpinningMutex mutex;
  int count = 0;
  std::vector<std::jthread> threads(kThreads);
  for (std::jthread& thread : threads) {
    thread = std::jthread([&] {
      for (int round = 0; round < kRounds; ++round) {
        const std::lock_guard lock(mutex);
        const int seen = count;
        // Holding the lock off the core outlasts the others' spinning, and sends them to sleep.
        if (round % 500 == 0) std::this_thread::yield();
        count = seen + 1;
      }
    });
  }
  threads.clear();
  CHECK(count == kThreads * kRounds);
}

}  // namespace spillway
