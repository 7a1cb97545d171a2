#include "base/sync/task_pool.h"

#include <atomic>
#include <latch>
#include <set>

#include <catch2/catch.hpp>

namespace spillway {
namespace {

TEST_CASE("Tasks that wait hold up no other, while threads are left") {
  constexpr int kTasks = 4;
  std::latch all_running(kTasks);
  std::atomic<int> finished = 0;
  TaskPool pool(kTasks);
  for (int i = 0; i < kTasks; ++i) {
    pool.Submit([&] {
      all_running.arrive_and_wait();
      ++finished;
    });
  }
  pool.Finish();
  REQUIRE(finished == kTasks);
}

TEST_CASE("A pool keeps to its limit of threads, and runs what is waiting before it ends") {
  std::latch all_submitted(1);
  std::vector<std::thread::id> ran_on(100);
  {
    TaskPool pool(2);
    for (std::thread::id& id : ran_on) {
      pool.Submit([&] {
        all_submitted.wait();
        id = std::this_thread::get_id();
      });
    }
    all_submitted.count_down();
  }
  const std::set threads(ran_on.begin(), ran_on.end());
  REQUIRE(threads.size() <= 2);
  REQUIRE_FALSE(threads.contains(std::thread::id()));
}

}  // namespace
}  // namespace spillway
