// Kills both ends of a replication link, and cuts their power, while clients commit transactions.

#include <csignal>
#include <filesystem>
#include <random>
#include <thread>
#include <vector>

#include <catch2/catch.hpp>

#include "base/memory/bytes.h"
#include "durability/ledger.h"
#include "fixtures/persistence.h"
#include "fixtures/replication.h"
#include "harness/project.h"
#include "harness/run_all.h"
#include "harness/run_settings.h"

namespace spillway::compat {
namespace {

// Lets the ledgers write to `primary` for a while, and then stops `victim` under their load.
void StopUnderLoad(Server& victim, int signal, const Server& primary, std::vector<Ledger>& ledgers,
                   std::minstd_rand& random) {
  std::vector<std::jthread> writers;
  writers.reserve(ledgers.size());
  for (Ledger& ledger : ledgers)
    writers.emplace_back([&ledger, client = primary.Connect()]() mutable { ledger.Write(client); });
  std::this_thread::sleep_for(std::chrono::milliseconds(20 + random() % 150));
  victim.Stop(signal);
  if (&victim == &primary) return;
  std::this_thread::sleep_for(std::chrono::milliseconds(random() % 50));
  primary.Connect()("CLIENT KILL TYPE normal");
}

TEST_CASE("A link resumes after kills of both its ends under load", "[persistence][crash]") {
  // The backlog is so small that most of what a replica lacks comes from the data file.
  const Flags flags = Lasting({"--enable-debug-command", "yes", "--repl-backlog-size", "16kb"});
  Server first(flags);
  Server middle(ReplicaOf(first, flags));
  AwaitLink(middle);
  Server last(ReplicaOf(middle, Joined(flags, {"--auto-aof-rewrite-min-size", "256kb"})));
  AwaitLink(last);
  for (const Server* server : {&first, &middle}) server->Connect()("CONFIG RESETSTAT");
  std::vector<Ledger> ledgers;
  ledgers.reserve(Ledger::kCount);
  for (int i = 0; i < Ledger::kCount; ++i) ledgers.emplace_back(i);
  std::minstd_rand random(ChosenSeed());

  for (const int signal : {SIGKILL, SIGTERM, SIGKILL}) {
    for (Server* victim : {&first, &middle, &last}) {
      StopUnderLoad(*victim, signal, first, ledgers, random);
      victim->Start();
      AwaitCatchUp(middle, first);
      AwaitCatchUp(last, first);
      INFO(first.Log() << middle.Log() << last.Log());
      for (const Server* server : {&first, &middle, &last}) {
        Client client = server->Connect();
        REQUIRE_NOTHROW(Ledger::Audit(client, ledgers, /*from_start=*/true));
        REQUIRE(client.Info("sync_full") == "0");
      }
    }
  }
}

// Kills the server, and cuts its file anywhere in the part that is not known to be synced.
void CutPower(Server& server, std::minstd_rand& random) {
  constexpr size_t kSyncedAt = 32;
  server.Stop(SIGKILL);
  const std::string path = server.directory().PathOf(kDataFile);
  const std::string bytes = ReadFile(path);
  const auto synced = LoadLittleEndian<uint64_t>(&bytes[kSyncedAt]);
  std::filesystem::resize_file(path, synced + random() % (bytes.size() - synced + 1));
  const Outcome check = RunProgram({ToolProgram(), "check", path});
  INFO(check.output);
  REQUIRE(check.status == 0);
  server.Start();
}

TEST_CASE("The ends of a link never diverge after a power cut", "[persistence][crash]") {
  const Flags flags = Lasting({"--enable-debug-command", "yes", "--appendfsync", "no"});
  Server primary(flags);
  Server replica(ReplicaOf(primary, flags));
  AwaitLink(replica);
  std::minstd_rand random(ChosenSeed());
  const auto write = [&](int count) {
    std::vector<Command> commands(count, {"RPUSH", "list", ""});
    for (Command& command : commands) command[2] = std::to_string(1000 + random() % 9000);
    Client client = primary.Connect();
    PipelineAll(client, commands);
  };

  for (int round = 0; round < 6; ++round) {
    const bool cuts_primary = round % 2 == 1;
    const std::string full_syncs = InfoOf(primary, "sync_full");
    REQUIRE(replica.Connect()("SAVE") == "+OK");  // which syncs its file
    for (int i = 0; i < 4; ++i) write(50);
    AwaitCatchUp(replica, primary);
    if (cuts_primary) CutOff(replica);
    CutPower(cuts_primary ? primary : replica, random);
    write(500);  // other bytes, at the offsets that the primary may have lost
    Reconnect(replica);
    AwaitCatchUp(replica, primary);
    INFO(primary.Log() << replica.Log());
    REQUIRE(replica.Connect()("DEBUG DIGEST").text == primary.Connect()("DEBUG DIGEST").text);
    if (!cuts_primary) CHECK(InfoOf(primary, "sync_full") == full_syncs);
  }
}

}  // namespace
}  // namespace spillway::compat
