// Kills the server while clients commit transactions.

#include <filesystem>
#include <fstream>
#include <random>
#include <thread>

#include <catch2/catch.hpp>

#include "durability/ledger.h"
#include "fixtures/persistence.h"
#include "harness/run_all.h"
#include "harness/run_settings.h"

namespace spillway::compat {
namespace {

using std::chrono::microseconds;

enum class Moment : uint8_t { kAny, kCheckpoint, kCompaction, kWarmUp };

class CrashRun {
 public:
  explicit CrashRun(const Flags& flags) : server_(flags) {
    for (int i = 0; i < Ledger::kCount; ++i) ledgers_.emplace_back(i);
  }

  // Returns whether what the server left behind shows that it died at that moment.
  bool CrashAt(Moment moment) {
    // An audit would give warm-up the time to finish.
    if (moment == Moment::kWarmUp) Restart(server_, SIGKILL);
    {
      Client control = server_.Connect();
      std::vector<std::jthread> writers;
      writers.reserve(ledgers_.size());
      for (Ledger& ledger : ledgers_) {
        writers.emplace_back(
            [&ledger, client = server_.Connect()]() mutable { ledger.Write(client); });
      }
      Approach(moment, control);
      const int status = server_.Stop(SIGKILL);
      INFO(server_.Log());
      REQUIRE(status == -SIGKILL);
    }
    const bool hit = IsAt(moment);
    server_.Start();
    Audit(/*from_start=*/false);
    if (!hit && moment == Moment::kWarmUp) AddBallast();
    return hit;
  }

  void Finish() {
    Restart(server_, SIGTERM);
    Audit(/*from_start=*/true);
    for (const Ledger& ledger : ledgers_) CHECK(ledger.acknowledged() > 0);
  }

 private:
  void Audit(bool from_start) {
    Client client = server_.Connect();
    INFO(server_.Log());
    REQUIRE_NOTHROW(Ledger::Audit(client, ledgers_, from_start));
  }

  void AddBallast() {
    Client client = server_.Connect();
    RunAll(client, {"SELECT 1"});
    PipelineAll(client, Ballast(ballast_ += 16));
  }

  void Dawdle(unsigned most_micros) {
    std::this_thread::sleep_for(microseconds(random_() % most_micros));
  }

  void Approach(Moment moment, Client& control) {
    if (moment == Moment::kWarmUp) return Dawdle(10'000);
    Dawdle(150'000);
    if (moment == Moment::kAny) return;
    control.SendBytes(Encode({moment == Moment::kCheckpoint ? "BGSAVE" : "BGREWRITEAOF"}));
    const auto give_up = std::chrono::steady_clock::now() + std::chrono::seconds(1);
    while (!IsAt(moment) && std::chrono::steady_clock::now() < give_up) Dawdle(100);
    Dawdle(1U << random_() % 15);
  }

  bool IsAt(Moment moment) const {
    const std::string path = server_.directory().PathOf(kDataFile);
    if (moment == Moment::kCompaction) return std::filesystem::exists(path + ".new");
    if (moment == Moment::kCheckpoint) {
      // The header says so while the index is being changed or grown.
      constexpr int kFlagsOffset = 12;
      return (std::ifstream(path).seekg(kFlagsOffset).get() & 1) != 0;
    }
    if (moment == Moment::kAny) return true;
    const std::string log = server_.Log();
    return log.find("Warm-up finished", log.rfind("is starting")) == std::string::npos;
  }

  Server server_;
  std::vector<Ledger> ledgers_;
  std::minstd_rand random_{ChosenSeed()};
  int ballast_ = 0;
};

TEST_CASE("A kill loses no acknowledged transaction, and halves none", "[persistence][crash]") {
  constexpr int kMostAttempts = 40;
  const auto [appendfsync, spill_to, maxmemory] =
      GENERATE(table<std::string, std::string, std::string>({
          {"always", "none", "0"},
          {"everysec", "none", "0"},
          {"no", "none", "0"},
          {"everysec", "file", "3mb"},
      }));
  CAPTURE(appendfsync, spill_to);
  CrashRun run(Lasting({"--appendfsync", appendfsync, "--spill-to", spill_to, "--maxmemory",
                        maxmemory, "--auto-aof-rewrite-min-size", "1mb"}));
  // The number of keys keeps rising, so the checkpoints grow the index as well.
  for (int lap = 0; lap < 2; ++lap) {
    using enum Moment;
    for (const Moment moment : {kCheckpoint, kAny, kCompaction, kWarmUp}) {
      CAPTURE(lap, moment);
      for (int attempt = 1; !run.CrashAt(moment); ++attempt) REQUIRE(attempt < kMostAttempts);
    }
  }
  run.Finish();
}

}  // namespace
}  // namespace spillway::compat
