#include "base/sync/periodic_thread.h"

#include <atomic>

#include <catch2/catch.hpp>

namespace spillway {
namespace {

constexpr std::chrono::hours kEndlessPause(1);

struct CountedSteps {
  int Count() {
    const int number = ++steps;
    steps.notify_all();
    return number;
  }
  void Await(int wanted) const {
    for (int seen = steps; seen < wanted; seen = steps) steps.wait(seen);
  }

  std::atomic<int> steps = 0;
  PeriodicThread thread;
};

TEST_CASE_METHOD(CountedSteps, "A step follows at once when there is more to do, or on a nudge") {
  thread.Start("test", kEndlessPause, [this] { return Count() < 3; });
  Await(3);
  thread.Nudge();
  Await(4);
  thread.Stop();
  REQUIRE(steps == 4);
}

TEST_CASE_METHOD(CountedSteps, "A nudge during a step is not lost") {
  thread.Start("test", kEndlessPause, [this] {
    if (Count() == 1) thread.Nudge();
    return false;
  });
  Await(2);
  thread.Stop();
  REQUIRE(steps == 2);
}

TEST_CASE_METHOD(CountedSteps, "Steps come after each pause, also once the thread has restarted") {
  for (int start = 0; start < 2; ++start) {
    const int wanted = steps + 3;
    thread.Start("test", std::chrono::milliseconds(1), [this] { return Count() < 0; });
    Await(wanted);
    thread.Stop();
    REQUIRE(steps >= wanted);
  }
}

}  // namespace
}  // namespace spillway
