// The differential test, between a server that restarts and spills and one that does neither.

#include <random>

#include <catch2/catch.hpp>

#include "differential/runner.h"
#include "fixtures/persistence.h"
#include "fixtures/remote_memory.h"
#include "harness/run_all.h"
#include "harness/run_settings.h"

namespace spillway::compat {
namespace {

// A stream that is loaded again is packed again, as from Redis's append-only file, so trimming by
// whole blocks may stop elsewhere.
std::vector<Family> FamiliesThatSurviveReloading() {
  std::vector<Family> families = AllFamilies();
  for (Family& family : families) {
    if (family.name == "streams") family.vocabulary.at("rough") = "<threshold>";
  }
  return families;
}

class Upsets {
 public:
  // Does something to the file or not, and then restarts or not.
  void operator()(Server& server) {
    Client client = server.Connect();
    const auto chore = random_() % 6;
    if (chore == 0) Compact(client);
    if (chore == 1) client("BGREWRITEAOF");
    if (chore == 2) RunAll(client, {"SAVE"});
    const auto ending = random_() % 3;
    if (ending != 0) Restart(server, ending == 1 ? SIGTERM : SIGKILL);
  }

 private:
  std::minstd_rand random_{ChosenSeed()};
};

// Writes every key again behind ballast, which has expired by the time that the next start loads
// it.
void PutKeysBehindBallast(Client& client, int ballast) {
  std::vector<Command> commands = {{"MULTI"}, {"SELECT", "15"}};
  for (const Command& command : Ballast(ballast)) commands.push_back(command);
  for (int i = 0; i < ballast; ++i) {
    commands.push_back({"PEXPIRE", "ballast:" + std::to_string(i), "1"});
  }
  for (int db = 0; db < 16; ++db) {
    commands.push_back({"SELECT", std::to_string(db)});
    client.Call(commands.back());
    for (const std::string& key : client("KEYS *").Texts()) {
      commands.insert(commands.end(), {{"COPY", key, "aside"}, {"RENAME", "aside", key}});
    }
  }
  // The pause keeps the ballast from being deleted before the restart.
  commands.insert(commands.end(), {{"CLIENT", "PAUSE", "100000", "WRITE"}, {"EXEC"}});
  PipelineAll(client, commands);
}

TEST_CASE("Random commands get the same replies across restarts", "[persistence][restarts]") {
  RunDifferential(FamiliesThatSurviveReloading(),
                  {.commands = 12'000, .seed = 2, .flags = Lasting(), .between_rounds = Upsets()});
}

TEST_CASE("Random commands get the same replies during warm-up", "[persistence][warm-up]") {
  int ballast = 2;
  int rounds_begun_warming = 0;
  const auto restart = [&](Server& server) {
    Client client = server.Connect();
    PutKeysBehindBallast(client, ballast);
    Restart(server, SIGKILL);
    if (server.Connect().Info("warming_up") == "1") {
      ++rounds_begun_warming;
    } else {
      ballast = std::min(2 * ballast, 256);
    }
  };
  RunDifferential(FamiliesThatSurviveReloading(),
                  {.commands = 4000, .seed = 3, .flags = Lasting(), .between_rounds = restart});
  CHECK(rounds_begun_warming > 0);
}

TEST_CASE("Random commands get the same replies when values are cold", "[persistence][cold]") {
  const bool lasting = GENERATE(false, true);
  CAPTURE(lasting);
  int64_t rounds = 0;
  int64_t fetches = 0;
  Upsets upset;
  const auto between_rounds = [&](Server& server) {
    Client client = server.Connect();
    ++rounds;
    fetches += InfoNumber(client, "fetches");
    RunAll(client, {"CONFIG RESETSTAT"});
    if (lasting) {
      upset(server);
    } else if (rounds % 4 == 0) {
      client("BGREWRITEAOF");
    }
  };
  RunDifferential(FamiliesThatSurviveReloading(), {.commands = 8000,
                                                   .seed = lasting ? 4U : 5U,
                                                   .flags = AllCold(lasting ? Lasting() : Flags()),
                                                   .between_rounds = between_rounds});
  CHECK(fetches > 50 * rounds);
}

// Under a limit so low that hashes spill while their fields have TTLs.
TEST_CASE("Random commands on cold hashes get the same replies", "[persistence][cold][hashes]") {
  std::vector<Family> families = AllFamilies();
  std::erase_if(families, [](const Family& family) { return family.name != "hashes"; });
  const Flags flags = Lasting({"--spill-to", "file", "--maxmemory", "8kb"});
  RunDifferential(families, {.commands = 4000, .flags = flags, .between_rounds = Upsets()});
}

TEST_CASE("Random commands get the same replies when values are remote", "[remote][cold]") {
  const bool node_is_killed = GENERATE(false, true);
  CAPTURE(node_is_killed);
  Node node;
  int64_t rounds = 0;
  int64_t reads = 0;
  const auto between_rounds = [&](Server& server) {
    Client client = server.Connect();
    SendEverythingAway(client);
    reads = std::stoll(NodeInfo(client, 0, "reads"));
    if (++rounds % 8 != 0 || !node_is_killed) return;
    node.Stop(SIGKILL);
    AwaitNodeInfo(client, 0, "state", "down");
    node.Start();
    AwaitNodeInfo(client, 0, "state", "up");
  };
  const Flags flags = SpillingTo(node.address(), {"--maxmemory", "32kb"});
  RunDifferential(FamiliesThatSurviveReloading(), {.commands = 15'000,
                                                   .seed = node_is_killed ? 6U : 7U,
                                                   .flags = node_is_killed ? Lasting(flags) : flags,
                                                   .between_rounds = between_rounds});
  CHECK(reads > 10 * rounds);
}

}  // namespace
}  // namespace spillway::compat
