// The eviction policies allkeys-lrm and volatile-lrm, which take the least recently modified key.

#include <chrono>
#include <string>
#include <thread>
#include <vector>

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "harness/info.h"
#include "harness/run_all.h"
#include "harness/server.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

TEST_CASE("Under LRM only a change resets a key's idle time", "[eviction]") {
  struct Case {
    std::string setup;
    std::string command;
    bool modifies;
  };
  const std::vector<Case> cases = {
      {"SET k 1", "GET k", false},
      {"SET k 1", "TOUCH k", false},
      {"SET k 1", "SET k 2 NX", false},
      {"SET k 1", "PERSIST k", false},
      {"SET k 1", "COPY k other REPLACE", false},
      {"SADD k a", "SADD k a", false},
      {"SADD k a", "SUNIONSTORE other k", false},
      {"HSET k f v", "HDEL k absent", false},
      {"SET k 1", "SET k 2", true},
      {"SET k 1", "INCR k", true},
      {"SET k 1", "APPEND k x", true},
      {"SET k 1", "SETBIT k 100 1", true},
      {"SET k 1", "EXPIRE k 1000", true},
      {"SADD k a", "SADD k b", true},
      {"SADD k a", "SUNIONSTORE k k", true},
      {"HSET k f v", "HEXPIRE k 1000 FIELDS 1 f", true},
      {"XGROUP CREATE k g 0 MKSTREAM", "XADD k * f v", true},
  };
  const Server server({"--maxmemory-policy", GENERATE("allkeys-lrm", "volatile-lrm")});
  Client client = server.Connect();
  for (const auto& [setup, command, modifies] : cases) {
    CAPTURE(setup, command);
    RunAll(client, {"DEL k", setup});
    REQUIRE(client.Call({"RESTORE", "k", "0", client("DUMP k").text, "REPLACE", "IDLETIME",
                         "5000"}) == "+OK");
    RunAll(client, {command});
    CHECK((client("OBJECT IDLETIME k").integer() < 4000) == modifies);
  }
}

TEST_CASE("LRM evicts keys that are only read before keys that are written", "[eviction]") {
  constexpr int kKeysOfEachKind = 300;
  const std::string policy = GENERATE("allkeys-lrm", "volatile-lrm");
  CAPTURE(policy);
  const Server server({"--maxmemory-policy", policy, "--maxmemory-samples", "20"});
  Client client = server.Connect();
  const std::string value(10'000, 'v');
  const auto for_each = [&](std::string_view kind, const std::string& name, const Command& rest) {
    std::vector<Command> commands(kKeysOfEachKind);
    for (int i = 0; Command & command : commands)
      command = Joined({name, fmt::format("{}{}", kind, i++)}, rest);
    PipelineAll(client, commands);
    std::this_thread::sleep_for(std::chrono::milliseconds(40));  // idle times are this coarse
  };
  for_each("written", "SET", {value, "EX", "1000"});
  for_each("read", "SET", {value, "EX", "1000"});
  for_each("written", "SETRANGE", {"0", "w"});
  for_each("read", "STRLEN", {});
  const int64_t limit = InfoNumber(client, "used_memory") - 1'000'000;
  RunAll(client, {fmt::format("CONFIG SET maxmemory {}", limit)});
  REQUIRE(WaitUntil([&] { return InfoNumber(client, "evicted_keys") >= 50; }));
  CHECK(client("KEYS written*").elements.size() >= kKeysOfEachKind - 2);
}

}  // namespace
}  // namespace spillway::compat
