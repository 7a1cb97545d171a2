#include "concurrency/fixture.h"

#include <catch2/catch.hpp>

#include "concurrency/checker.h"

namespace spillway::compat::concurrency {

void StopCleanly(Server& server) {
  const int status = server.Stop();
  INFO(server.Log());
  REQUIRE(status == 0);
}

void CheckLinearizable(const std::vector<History>& histories) {
  for (const History& history : histories) {
    const Verdict verdict = CheckHistory(history);
    INFO(verdict.explanation);
    CHECK(verdict.linearizable);
  }
}

}  // namespace spillway::compat::concurrency
