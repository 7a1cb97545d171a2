// What a start says about a configuration with several faults.

#include <catch2/catch.hpp>

#include "harness/server.h"

namespace spillway::compat {
namespace {

using Catch::Contains;
using Catch::EndsWith;

std::vector<std::string> ComplaintsOfStart(const Flags& flags) {
  const Outcome outcome = RunProgram(Joined(Joined({SpillwayProgram()}, flags), {"--port", "0"}));
  CHECK(outcome.status == 1);
  return LinesOfText(outcome.output);
}

TEST_CASE("One start reports every fault, each with its word", "[config]") {
  const TemporaryDirectory directory;
  const std::string inner = directory.Write("inner.conf", "hz often\ntimeout 1 2\n");
  const std::string users = directory.Write(
      "users.acl", "usr ann\nuser bob allkeyz +gett >open sesame\nuser cid on frobnicate\n");
  const std::vector<std::string> lines = ComplaintsOfStart(
      {directory.Write("a.conf", "maxmemroy 1\nquantum-flux on\ninclude " + inner +
                                     "\nrequirepass open sesame\ncluster-enabled yes\n"
                                     "rename-command nosuch x\naclfile " +
                                     users),
       "--appendonly", "perhaps"});
  const std::vector<std::pair<std::string, std::string>> expected = {
      {"a.conf:1: ", R"("maxmemroy"; the nearest is "maxmemory")"},
      {"a.conf:2: ", R"("quantum-flux"; --help)"},
      {"inner.conf:1: hz", R"("often")"},
      {"inner.conf:2: timeout", R"("2")"},
      {"a.conf:4: requirepass", "needs quotes"},
      {"a.conf:5: cluster-enabled", "no cluster mode"},
      {"command line: appendonly", R"("perhaps")"},
      {"a.conf:6: rename-command", "'nosuch'"},
      {"users.acl:1: ", R"("usr")"},
      {"users.acl:2: ", R"("allkeyz": Syntax error; the nearest is "allkeys")"},
      {"users.acl:2: ", R"("+gett")"},
      {"users.acl:2: ", "rule 4 of the user: Syntax error"},
      {"users.acl:3: ", R"("frobnicate")"},
  };
  REQUIRE(lines.size() == expected.size());
  for (size_t i = 0; i < lines.size(); ++i) {
    CHECK_THAT(lines[i],
               Contains(expected[i].first) && Contains(expected[i].second) && !Contains("sesame"));
  }
}

TEST_CASE("A file that includes itself many times is given up", "[config]") {
  const TemporaryDirectory directory;
  std::string text;
  for (int i = 0; i < 30; ++i) text += "include " + directory.PathOf("a.conf") + "\n";
  const std::vector<std::string> lines = ComplaintsOfStart({directory.Write("a.conf", text)});
  REQUIRE(lines.size() == 51);
  CHECK_THAT(lines.front(), Contains("files include each other"));
  CHECK_THAT(lines.back(), EndsWith("Only the first 50 faults are shown"));
}

}  // namespace
}  // namespace spillway::compat
