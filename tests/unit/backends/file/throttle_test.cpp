#include "backends/file/upkeep/throttle.h"

#include <chrono>
#include <memory>
#include <thread>

#include <catch2/catch.hpp>

#include "harness/wait.h"

namespace spillway {
namespace {

struct HeldWriter final : Waiter {
  void Fail(const absl::Status&) override {}
};

struct ThrottleFixture {
  using enum Throttle::Level;

  ThrottleFixture() { throttle.Start(); }

  void Set(Throttle::Level level, LogPosition written) {
    static_cast<void>(throttle.Set(level, written));
  }
  // The result expires when the writer may go on.
  std::weak_ptr<Waiter> Arrive() {
    const WaiterRef writer = std::make_shared<HeldWriter>();
    throttle.Hold(writer);
    return writer;
  }

  Throttle throttle;
};

TEST_CASE_METHOD(ThrottleFixture, "Stopped writers wait until the throttle opens or ends") {
  CHECK(Arrive().expired());
  Set(kSlow, 0);
  Set(kStopped, 0);
  const std::weak_ptr<Waiter> writer = Arrive();
  std::this_thread::sleep_for(std::chrono::milliseconds(50));
  CHECK_FALSE(writer.expired());
  if (GENERATE(false, true)) {
    Set(kOpen, 0);
  } else {
    throttle.Stop();
  }
  CHECK(writer.expired());
  CHECK_FALSE(throttle.closed());
}

TEST_CASE_METHOD(ThrottleFixture, "Slowed writers get one turn after another") {
  for (LogPosition written = 0; written < 4 * Throttle::kBytesPerTurn;
       written += Throttle::kBytesPerTurn) {
    Set(kStopped, written);
    const std::weak_ptr<Waiter> writer = Arrive();
    Set(kSlow, written);
    REQUIRE(compat::WaitUntil([&] { return writer.expired(); }));
    Set(kSlow, written + Throttle::kBytesPerTurn - 1);
    CHECK(Arrive().expired());
  }
}

}  // namespace
}  // namespace spillway
