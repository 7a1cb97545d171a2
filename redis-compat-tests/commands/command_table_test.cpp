// COMMAND, from which cluster clients and proxies learn how to route each command.

#include <map>

#include <catch2/catch.hpp>

#include "harness/referees.h"

namespace spillway::compat {
namespace {

// The positions in a reply to COMMAND INFO.
enum InfoPart : uint8_t {
  kInfoName,
  kInfoArity,
  kInfoFlags,
  kInfoFirstKey,
  kInfoLastKey,
  kInfoKeyStep,
  kInfoCategories,
  kInfoTips,
  kInfoKeySpecs,
  kInfoSubcommands,
};

// By name, subcommands included.
std::map<std::string, Reply> CommandTableOf(const Server& server) {
  std::map<std::string, Reply> table;
  for (const Reply& command : server.ConnectResp3()("COMMAND").elements) {
    table.emplace(command[kInfoName].text, command);
    for (const Reply& sub : command[kInfoSubcommands].elements) {
      table.emplace(sub[kInfoName].text, sub);
    }
  }
  return table;
}

// Without the notes, which are prose.
std::string PrintKeySpecs(const Reply& specs) {
  std::string text;
  for (const Reply& spec : specs.elements) {
    for (const char* field : {"flags", "begin_search", "find_keys"}) {
      text += spec.Field(field).ToString() + " ";
    }
  }
  return text;
}

// Without names and types of values, which only label them.
std::string PrintArguments(const Reply& arguments) {
  std::string text;
  for (const Reply& argument : arguments.elements) {
    for (size_t i = 0; i < argument.elements.size(); i += 2) {
      const std::string& field = argument[i].text;
      if (field == "arguments") text += "(" + PrintArguments(argument[i + 1]) + ")";
      if (field == "token" || field == "flags" || field == "key_spec_index" ||
          argument[i + 1] == "'oneof'") {
        text += argument[i + 1].ToString();
      }
    }
    text += ";";
  }
  return text;
}

TEST_CASE("COMMAND describes each command as Redis does", "[referees][command-table]") {
  const Server redis = Referees::Redis();
  const auto ours = CommandTableOf(Server());
  REQUIRE(ours.contains("get"));
  for (const auto& [name, expected] : CommandTableOf(redis)) {
    if (!ours.contains(name)) continue;
    CAPTURE(name);
    const Reply& actual = ours.at(name);
    for (const InfoPart part : {kInfoArity, kInfoFlags, kInfoFirstKey, kInfoLastKey, kInfoKeyStep,
                                kInfoCategories, kInfoTips}) {
      CHECK(actual[part] == expected[part]);
    }
    CHECK(PrintKeySpecs(actual[kInfoKeySpecs]) == PrintKeySpecs(expected[kInfoKeySpecs]));
  }
}

TEST_CASE("COMMAND DOCS gives arguments the structure that Redis gives them", "[command-table]") {
  const Server server;
  const Server redis = Server::Reference();
  const std::string name = GENERATE("get", "mset", "blpop", "lmove", "lmpop", "hrandfield", "copy",
                                    "scan", "expire", "info", "command|list");
  CAPTURE(name);
  const auto arguments = [&](const Server& of) {
    return PrintArguments(of.Connect().Call({"COMMAND", "DOCS", name})[1].Field("arguments"));
  };
  CHECK(arguments(server) == arguments(redis));
}

TEST_CASE("COMMAND's subcommands agree on what there is", "[command-table]") {
  const Server server;
  Client client = server.Connect();
  const size_t count = client("COMMAND COUNT").integer();
  CHECK(client("COMMAND").elements.size() == count);
  CHECK(client("COMMAND DOCS").elements.size() == 2 * count);
  CHECK(client("COMMAND LIST").elements.size() == CommandTableOf(server).size());
  CHECK_THAT(client("COMMAND LIST FILTERBY ACLCAT Transaction").Texts(),
             Catch::UnorderedEquals<std::string>({"multi", "exec", "discard", "watch", "unwatch"}));
}

TEST_CASE("COMMAND GETKEYS finds the keys that Redis finds", "[referees][command-table]") {
  const Server server;
  const Server redis = Referees::Redis();
  const std::string form = GENERATE("COMMAND GETKEYS ", "COMMAND GETKEYSANDFLAGS ");
  for (const char* line : {"GET a",
                           "GET a b",
                           "PING a",
                           "nope a",
                           "SET a 1",
                           "SET a 1 GET",
                           "MSET a 1 b 2",
                           "COPY a b DB 1",
                           "OBJECT ENCODING a",
                           "LCS a b",
                           "BLPOP a b 0",
                           "LMPOP 2 a b LEFT",
                           "ZUNIONSTORE c 2 a b WEIGHTS 1 2",
                           "ZUNION 3 a b",
                           "XREAD COUNT 1 STREAMS a b 0 0",
                           "SORT a STORE b",
                           "GEORADIUS a 0 0 1 m STORE b",
                           "BITOP AND c a b",
                           "SET a 1 IFEQ 2",
                           "SET a 1 IFDNE 2 GET",
                           "DELEX a",
                           "DELEX a IFNE 1",
                           "MSETEX 2 a 1 b 2 EX 5",
                           "PFMERGE a"}) {
    CAPTURE(form, line);
    CHECK(server.Connect()(form + line) == redis.Connect()(form + line));
  }
}

}  // namespace
}  // namespace spillway::compat
