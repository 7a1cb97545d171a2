// Valkey's hash-seed, with which a scan can go on at another server.

#include <algorithm>
#include <set>
#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include "harness/run_all.h"
#include "harness/server.h"

namespace spillway::compat {
namespace {

constexpr size_t kScannedNames = 2000;

// Sends the steps of a scan to the two servers in turn, and returns how many names it found.
size_t CountScannedInTurns(const Server& first, const Server& second, const Command& scan) {
  std::vector<Client> clients;
  for (const Server* server : {&first, &second}) {
    std::vector<Command> writes;
    for (size_t i = 1; i < kScannedNames; ++i) {
      writes.push_back({"SET", "k" + std::to_string(i), "v"});
      writes.push_back({"SADD", "set", "m" + std::to_string(i)});
    }
    writes.push_back({"SADD", "set", "last"});
    if (server == &second) std::ranges::reverse(writes);
    PipelineAll(clients.emplace_back(server->Connect()), writes);
  }
  std::set<std::string> found;
  std::string cursor = "0";
  for (size_t turn = 0; turn == 0 || cursor != "0"; ++turn) {
    const Reply step = clients[turn % 2].Call(Joined(scan, {cursor, "COUNT", "50"}));
    cursor = step[0].text;
    for (const Reply& name : step[1].elements) found.insert(name.text);
  }
  return found.size();
}

TEST_CASE("Servers with one hash-seed take each other's cursors", "[config]") {
  const Server small({"--hash-seed", "a seed", "--threads", "1", "--maxmemory", "20mb"});
  const Server large({"--hash-seed", "a seed", "--threads", "8"});
  CHECK(CountScannedInTurns(small, large, {"SCAN"}) == kScannedNames);
  CHECK(CountScannedInTurns(small, large, {"SSCAN", "set"}) == kScannedNames);
  CHECK(CountScannedInTurns(large, Server({"--hash-seed", "another"}), {"SCAN"}) < kScannedNames);
  CHECK(CountScannedInTurns(Server(), Server(), {"SCAN"}) < kScannedNames);
}

}  // namespace
}  // namespace spillway::compat
