// The check is only worth what it can catch. The servers of mutants/ each lack a lock.

#include <chrono>
#include <optional>
#include <string>

#include <catch2/catch.hpp>

#include "concurrency/checker.h"
#include "concurrency/recorder.h"
#include "harness/project.h"
#include "harness/wait.h"

namespace spillway::compat::concurrency {
namespace {

// Records a short history on a new server, and returns what is wrong with it.
std::optional<std::string> FaultInOneHistory(const std::string& program, Mix mix) {
  constexpr size_t kOperations = 10'000;
  const Server server = Server::Of(program, {"--threads", "4"});
  Recorder recorder(server, mix);
  const bool long_enough = WaitUntil([&] { return recorder.operations() >= kOperations; });
  for (const History& history : recorder.Finish()) {
    const Verdict verdict = CheckHistory(history);
    if (!verdict.linearizable) return verdict.explanation;
  }
  REQUIRE(long_enough);
  return std::nullopt;
}

// A missing lock shows only when threads meet, which is up to the scheduler.
bool IsCaught(const std::string& mutant, Mix mix) {
  const std::string program = BuildPath("tests/" + mutant);
  const auto deadline = std::chrono::steady_clock::now() + 10 * kPatience;
  while (std::chrono::steady_clock::now() < deadline) {
    if (FaultInOneHistory(program, mix)) return true;
  }
  return false;
}

TEST_CASE("The mutants' workloads pass on the real server", "[concurrency][control]") {
  for (const Mix& mix : {CounterMix(), FullMix()}) {
    const std::optional<std::string> fault = FaultInOneHistory(SpillwayProgram(), mix);
    if (fault) FAIL_CHECK(*fault);
  }
}

TEST_CASE("A server that does not wait for a shard's lock is caught", "[concurrency][mutants]") {
  CHECK(IsCaught("mutant_ignoring_locks", CounterMix()));
}

TEST_CASE("A server that lets go of its locks inside EXEC is caught", "[concurrency][mutants]") {
  CHECK(IsCaught("mutant_unlocking_exec", FullMix()));
}

}  // namespace
}  // namespace spillway::compat::concurrency
