// Whatever Redis or Valkey lists must be here too, or in the list of what is left out.

#include <algorithm>
#include <array>
#include <map>
#include <set>

#include <absl/strings/str_split.h>
#include <catch2/catch.hpp>
#include <fmt/format.h>

#include "base/text/glob.h"
#include "base/text/text.h"
#include "harness/referees.h"

namespace spillway::compat {
namespace {

// Globs over the lines that the tests below make of what Spillway lacks.
constexpr auto kLeftOut = std::to_array<std::string_view>({
    // There is no cluster mode.
    "command cluster|*",
    "command clusterscan",
    "command trimslots",
    "value cluster-enabled yes",
    // Nor are there vector sets or HOTKEYS.
    "command v*",
    "command hotkeys*",
    // Modules cannot be loaded.
    "command module|load*",
    "command module|unload",
    "value enable-module-command *",
    // Clients can never change a path.
    "value enable-protected-configs *",
    // There is no Multipath TCP.
    "value *mptcp yes",
});

void CheckOnlyLeftOut(const std::set<std::string>& lacking) {
  std::vector<std::string> unexplained;
  for (const std::string& line : lacking) {
    const auto explains = [&](std::string_view glob) { return GlobMatch(glob, line); };
    if (std::ranges::none_of(kLeftOut, explains)) unexplained.push_back(line);
  }
  INFO(fmt::format("Spillway lacks:\n{}", fmt::join(unexplained, "\n")));
  CHECK(unexplained.empty());
}

const Reply* DocsField(const Reply& map, std::string_view name) {
  for (size_t i = 0; i < map.elements.size(); i += 2) {
    if (map[i].text == name) return &map[i + 1];
  }
  return nullptr;
}

void CollectTokens(const Reply& docs, std::set<std::string>& tokens) {
  const Reply* token = DocsField(docs, "token");
  if (token != nullptr && !token->text.empty()) tokens.insert(LowerCase(token->text));
  if (const Reply* arguments = DocsField(docs, "arguments")) {
    for (const Reply& argument : arguments->elements) CollectTokens(argument, tokens);
  }
}

// The fixed words of each command and subcommand.
using TokensByCommand = std::map<std::string, std::set<std::string>>;

void CollectCommands(const Reply& docs_by_name, TokensByCommand& commands) {
  for (size_t i = 0; i < docs_by_name.elements.size(); i += 2) {
    const Reply& docs = docs_by_name[i + 1];
    CollectTokens(docs, commands[LowerCase(docs_by_name[i].text)]);
    if (const Reply* subcommands = DocsField(docs, "subcommands")) {
      CollectCommands(*subcommands, commands);
    }
  }
}

TokensByCommand CommandsOf(const Server& server) {
  TokensByCommand commands;
  CollectCommands(server.ConnectResp3()("COMMAND DOCS"), commands);
  return commands;
}

Server RefereeNamed(std::string_view name, const Flags& flags = {}) {
  return name == "Redis" ? Referees::Redis(flags) : Referees::Valkey(flags);
}

TEST_CASE("Every command and argument of the referees' is there", "[referees][completeness]") {
  const std::string referee = GENERATE("Redis", "Valkey");
  CAPTURE(referee);
  const TokensByCommand ours = CommandsOf(Server());
  const TokensByCommand theirs = CommandsOf(RefereeNamed(referee));
  REQUIRE(theirs.at("set").contains("keepttl"));
  std::set<std::string> lacking;
  for (const auto& [name, tokens] : theirs) {
    if (!ours.contains(name)) {
      lacking.insert("command " + name);
      continue;
    }
    for (const std::string& token : tokens) {
      if (!ours.at(name).contains(token))
        lacking.insert(fmt::format("argument {} {}", name, token));
    }
  }
  CheckOnlyLeftOut(lacking);
}

// An option counts as there if a server starts with the value that the referee reports.
TEST_CASE("Every option of the referees' is accepted", "[referees][completeness]") {
  const std::string referee = GENERATE("Redis", "Valkey");
  CAPTURE(referee);
  const Reply options = RefereeNamed(referee).Connect()("CONFIG GET *");
  REQUIRE(options.elements.size() > 200);
  const Server server;
  Client client = server.Connect();
  std::set<std::string> lacking;
  for (size_t i = 0; i < options.elements.size(); i += 2) {
    const std::string& name = options[i].text;
    if (!client.Call({"CONFIG", "GET", name}).elements.empty()) continue;
    try {
      const Server with_option({"--" + name, options[i + 1].text});
    } catch (const std::runtime_error&) {
      lacking.insert("option " + name);
    }
  }
  CheckOnlyLeftOut(lacking);
}

// The values of an option that takes one of some words, as the server lists them when it refuses
// another. The last flag keeps it from starting if the option takes any text.
std::vector<std::string> ChoicesOf(const std::string& program, const std::string& option) {
  constexpr std::string_view kBeforeChoices = "must be one of the following: ";
  const std::string output =
      RunProgram({program, "--" + option, "/dev/null/none", "--port", "none"}).output;
  if (output.find("must be 'yes' or 'no'") != std::string::npos) return {"yes", "no"};
  const size_t start = output.find(kBeforeChoices);
  if (start == std::string::npos) return {};
  const std::string line = LinesOfText(output.substr(start + kBeforeChoices.size()))[0];
  return absl::StrSplit(line, ", ");
}

// One start reports every faulty line of a file, and the last line keeps it from going further.
TEST_CASE("Every choice in the referees' options is accepted", "[referees][completeness]") {
  const std::string referee = GENERATE("Redis", "Valkey");
  CAPTURE(referee);
  const std::string program =
      referee == "Redis" ? Referees::RedisProgram() : Referees::ValkeyProgram();
  const std::vector<std::string> options = RefereeNamed(referee).Connect()("CONFIG GET *").Texts();
  std::vector<std::string> lines;
  for (size_t i = 0; i < options.size(); i += 2) {
    if (!GlobMatch("[a-zA-Z]*", options[i + 1])) continue;
    for (const std::string& choice : ChoicesOf(program, options[i]))
      lines.push_back(options[i] + " " + choice);
  }
  for (const char* known : {"appendonly yes", "appendfsync always", "shutdown-on-sigint now"})
    REQUIRE(std::ranges::count(lines, known) == 1);
  const TemporaryDirectory directory;
  const std::string text = fmt::format("{}\nport none\n", fmt::join(lines, "\n"));
  const std::string faults =
      RunProgram({SpillwayProgram(), directory.Write("a.conf", text)}).output;
  const auto is_faulty = [&](size_t index) {
    return faults.find(fmt::format("a.conf:{}:", index + 1)) != std::string::npos;
  };
  REQUIRE(is_faulty(lines.size()));
  std::set<std::string> lacking;
  for (size_t i = 0; i < lines.size(); ++i) {
    if (is_faulty(i)) lacking.insert("value " + lines[i]);
  }
  CheckOnlyLeftOut(lacking);
}

// Neither server lists its kinds of rule, so those come from their manuals.
TEST_CASE("Every ACL rule of the referees' is accepted", "[referees][completeness]") {
  const std::string referee = GENERATE("Redis", "Valkey");
  CAPTURE(referee);
  const Server server;
  const Server peer = RefereeNamed(referee);
  Client ours = server.Connect();
  Client theirs = peer.Connect();
  std::set<std::string> lacking;
  const auto try_rule = [&](const std::string& rule, const std::string& line) {
    const Command command = {"ACL", "SETUSER", "u", "reset", "resetchannels", rule};
    if (!theirs.Call(command).is_error() && ours.Call(command).is_error()) lacking.insert(line);
  };
  for (const std::string& name : theirs("ACL CAT").Texts())
    try_rule("+@" + name, "category " + name);
  for (const std::string& name : theirs("COMMAND LIST").Texts()) {
    try_rule("-" + name, "rule -" + LowerCase(name));
  }
  for (const std::string rule : {"on",
                                 "off",
                                 "nopass",
                                 "resetpass",
                                 "reset",
                                 ">secret",
                                 "allkeys",
                                 "resetkeys",
                                 "~a*",
                                 "%R~a",
                                 "%W~a",
                                 "%RW~a",
                                 "allchannels",
                                 "resetchannels",
                                 "&a*",
                                 "allcommands",
                                 "nocommands",
                                 "+select|1",
                                 "(+get ~a)",
                                 "clearselectors",
                                 "sanitize-payload",
                                 "skip-sanitize-payload",
                                 "alldbs",
                                 "resetdbs",
                                 "db=0,1"}) {
    try_rule(rule, "rule " + rule);
  }
  CheckOnlyLeftOut(lacking);
}

}  // namespace
}  // namespace spillway::compat
