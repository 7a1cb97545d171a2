// The stored bytes of a HyperLogLog, in states that short random runs do not reach.

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "fixtures/same_replies.h"
#include "harness/numbered.h"
#include "harness/server.h"

namespace spillway::compat {
namespace {

TEST_CASE("A HyperLogLog has Redis's bytes at every size", "[hyperloglogs]") {
  // Under the highest limit it stays sparse when nearly full, where neighbouring runs are joined.
  const Flags flags = {"--hll-sparse-max-bytes", GENERATE("0", "100", "3000", "100000")};
  const Server server(flags);
  const Server redis = Server::Reference(flags);
  Client ours = server.Connect();
  Client theirs = redis.Connect();
  for (int added = 0, step = 1; added < 20'000; added += step, step += step / 8 + 1) {
    for (const Command& command : {WithNumbered({"PFADD", "h"}, "element:", added, added + step),
                                   {"GET", "h"},
                                   {"PFCOUNT", "h"},
                                   {"PFMERGE", "gradual", "h"},
                                   {"PFMERGE", "at-once", "h"},
                                   {"MGET", "h", "gradual"},
                                   {"GETDEL", "at-once"}}) {
      CAPTURE(flags[1], added, command[0], command[1]);
      const bool same = ours.Call(command) == theirs.Call(command);
      REQUIRE(same);
    }
  }
  CHECK(ours("PFDEBUG GETREG h") == theirs("PFDEBUG GETREG h"));
}

TEST_CASE("Redis's estimate is given for any registers", "[hyperloglogs]") {
  const Server server;
  const Server redis = Server::Reference();
  // Three bytes hold four registers. These stand for counts that no test could add.
  for (const unsigned rank : {1, 2, 7, 20, 33}) {
    const unsigned four = rank | (rank + 1) << 6 | (rank - 1) << 12 | (rank + 18) << 18;
    std::string dense = std::string("HYLL") + std::string(11, '\0') + '\x80';
    for (int i = 0; i < 3 * 4096; ++i) dense += static_cast<char>(four >> (i % 3 * 8));
    const std::vector<Command> commands = {{"SET", "h", dense}, {"PFCOUNT", "h"}};
    CHECK(server.Connect().Pipeline(commands) == redis.Connect().Pipeline(commands));
  }
}

TEST_CASE("PFSELFTEST passes, as in Redis", "[hyperloglogs]") { CheckSameReplies({"PFSELFTEST"}); }

}  // namespace
}  // namespace spillway::compat
