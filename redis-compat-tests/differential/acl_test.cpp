// Random ACL rules, and then what both servers say of the user and let it do.

#include <regex>
#include <set>

#include <catch2/catch.hpp>
#include <fmt/format.h>

#include "base/text/text.h"
#include "differential/generator.h"
#include "differential/runner.h"
#include "harness/referees.h"
#include "harness/run_settings.h"

namespace spillway::compat {
namespace {

const Vocabulary kAclWords = {
    {"hash", "(0|a)123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef"},
    {"category",
     "keyspace|read|write|set|sortedset|list|hash|string|bitmap|hyperloglog|geo|stream|pubsub|"
     "admin|fast|slow|blocking|dangerous|connection|transaction|scripting|READ|all|ALL"},
    {"command",
     "get|set|SET|del|mset|copy|lpush|lmove|sort|select|publish|xadd|zadd|bitfield|debug|auth|"
     "object|xinfo|client|command|object'|'(encoding|freq)|xinfo'|'stream|client'|'(id|GETNAME)"},
    {"glob", "*|s*|*s:*|*:'[0-2]'|*:<0..5>|k<0..3>|k?|'[a-l]'*|intruder"},
    {"key-rule", "(~|~|%R~|%W~|%RW~|%wr~)<glob>|(~|%R~|%W~)<glob>|(allkeys|resetkeys|resetkeys)"},
    {"channel-rule", "&(c<0..2>|c*|c?|d*)|&c<0..2>|(allchannels|&*|resetchannels|RESETCHANNELS)"},
    {"command-rule",
     "(+|+|-)@<category>|(+|+|-)<command>|(+select'|'<0..2>|+get'|'k<0..3>)|"
     "(allcommands|+@all|nocommands)"},
    {"right", "<key-rule>|<key-rule>|<channel-rule>|<command-rule>|<command-rule>|<command-rule>"},
    {"state",
     "on|off|ON|nopass|resetpass|('>'|'<')p<0..2>|('#'|!)<hash>|clearselectors|reset|''|"
     "(skip-|'')sanitize-payload"},
    {"selector", "'('<key-rule> <right>{0,3} <command-rule>')'|'('<right>')'|'()'"},
    {"fault",
     "nonsense|+nonsense|-@nonsense|+|+@|%X~a|%RR~a|%~a|'~a b'|'&a b'|'#'abc|!ABC|+get'|'|-get'|'a|"
     "+object'|'none|+object'|'freq'|'a|+none'|'a|'(on)'|'(+get'|'+get)'|'((+get))'"},
    {"rule", "<right>|<right>|<right>|<right>|<state>|(<selector>|<selector>|<state>|<fault>)"},
    {"key", "k<0..3>|k<0..3>|l<0..1>"},
    {"channel", "c<0..2>|c*|d<0..1>|e"},
    {"request",
     "(GET|STRLEN|EXISTS|INCR|GETDEL|TYPE|LPOP|OBJECT REFCOUNT none) <key>|SET <key> 1 [GET]|"
     "(MGET|DEL) <key>{1,3}|MSET (<key> 2){1,2}|(COPY|RENAME|RPOPLPUSH) <key> <key>|"
     "RPUSH <key> <0..3>|BITFIELD <key> (GET u4 0|SET u4 4 1)|SELECT <0..2>|CLIENT GETNAME|"
     "SORT <key> [BY (k*|nosort)] [GET k*] [STORE <key>]|(PUBLISH|SPUBLISH) <channel> m|"
     "(MULTI|EXEC|EXEC|WATCH <key>)"},
    {"question",
     "(SUBSCRIBE|PSUBSCRIBE|SSUBSCRIBE|UNSUBSCRIBE|SUNSUBSCRIBE) <channel>{1,3}|<request>|"
     "(AUTH a b|HELLO|RESET|QUIT|COMMAND|COMMAND COUNT|CLIENT ID|CONFIG GET a|ACL WHOAMI|none)"},
};

void RewriteTexts(Reply& reply, const std::regex& from, const char* to) {
  reply.text = std::regex_replace(reply.text, from, to);
  for (Reply& element : reply.elements) RewriteTexts(element, from, to);
}

class AclRun {
 public:
  explicit AclRun(uint64_t seed) : random_(seed), generator_(AllFamilies(), seed) {}

  void Round() {
    if (random_.Below(8) == 0) Start();
    ChangeRules();
    INFO(ours_("ACL LIST"));
    CompareDescriptions();
    CompareDryRuns();
    for (int i = 0; i < 12; ++i) Compare(our_user_, their_user_, Draw("<request>"));
    CompareLogs();
  }

  // RESET also leaves a MULTI which the user has no right to end.
  void Start() {
    const std::string hello = random_.Below(2) == 0 ? "HELLO 2" : "HELLO 3";
    Compare(ours_, theirs_, Draw("CONFIG SET acl-pubsub-default (allchannels|resetchannels)"));
    Compare(ours_, theirs_, Draw("ACL SETUSER u reset on nopass [+@all] [~k*]"));
    for (Client* client : {&ours_, &theirs_}) (*client)(hello);
    for (Client* client : {&our_user_, &their_user_}) {
      (*client)("RESET");
      REQUIRE_FALSE((*client)(hello + " AUTH u any").is_error());
    }
  }

  // The kinds of answer that came up.
  const std::set<std::string>& outcomes() const { return outcomes_; }

 private:
  Command Draw(std::string_view pattern) { return Expand(pattern, kAclWords, random_); }

  void Compare(Client& ours, Client& theirs, const Command& command) {
    INFO(PrintCommand(command));
    const Reply expected = theirs.Call(command);
    REQUIRE(ours.Call(command) == expected);
    for (const char* kind : {"' command", "' key", "' channel", "a key", "a channel", "of SORT",
                             "rules changed", "EXECABORT"}) {
      if (expected.ToString().find(kind) != std::string::npos) outcomes_.insert(kind);
    }
  }

  void ChangeRules() {
    // Redis repeats a faulty password.
    static const std::regex kSecret("modifier '([<#!])[^']*'");
    const Command command = Draw("ACL SETUSER u <rule>{1,4}");
    INFO(PrintCommand(command));
    Reply expected = theirs_.Call(command);
    RewriteTexts(expected, kSecret, "modifier '$1(redacted)'");
    REQUIRE(ours_.Call(command) == expected);
  }

  static Reply Describe(Client& client, const Command& command) {
    // Redis lists %RW~* as ~* even where it could not read that back.
    static const std::regex kFullStar(R"(%RW~\*(?= |$))");
    Reply reply = client.Call(command);
    RewriteTexts(reply, kFullStar, "~*");
    return reply;
  }

  void CompareDescriptions() {
    for (const Command& command : {Command{"ACL", "GETUSER", "u"}, Command{"ACL", "LIST"}}) {
      REQUIRE(Describe(ours_, command) == Describe(theirs_, command));
    }
    Compare(ours_, theirs_, Draw("AUTH (u p<0..2>|none p0)"));
    for (Client* client : {&ours_, &theirs_}) {
      if ((*client)("ACL WHOAMI") != "'default'") (*client)("RESET");
    }
  }

  // Of two targets, Redis names the unused one.
  static bool HasDoubtfulKeys(const Command& request) {
    const auto targets = std::ranges::count_if(
        request, [](const std::string& word) { return LowerCase(word).starts_with("store"); });
    return targets > 1;
  }

  void CompareDryRuns() {
    std::vector<Command> requests;
    for (const Step& step : generator_.Draw(20)) requests.push_back(step.command);
    for (int i = 0; i < 10; ++i) requests.push_back(Draw("<question>"));
    for (Command& request : requests) {
      // Which words of a malformed request are keys is a matter of opinion.
      Command keys = {"COMMAND", "GETKEYSANDFLAGS"};
      keys.insert(keys.end(), request.begin(), request.end());
      if (HasDoubtfulKeys(request)) continue;
      const Reply their_keys = theirs_.Call(keys);
      if (ours_.Call(keys).elements != their_keys.elements ||
          their_keys.text.starts_with("ERR Invalid arguments")) {
        UNSCOPED_INFO(PrintCommand(request));
        REQUIRE(scratch_.Call(request).is_error());
        continue;
      }
      request.insert(request.begin(), {"ACL", "DRYRUN", "u"});
      Compare(ours_, theirs_, request);
    }
  }

  void CompareLogs() {
    const auto take = [&](Client& client) {
      std::vector<std::string> entries;
      for (const Reply& entry : client("ACL LOG 100").elements) {
        entries.push_back(fmt::format("{} {} {}", entry.Field("reason").text,
                                      entry.Field("object").text, entry.Field("username").text));
        for (const char* field : {"count", "context", "entry-id"}) {
          entries.back() += " " + entry.Field(field).text;
        }
      }
      client("ACL LOG RESET");
      return entries;
    };
    REQUIRE(take(ours_) == take(theirs_));
  }

  const Server server_;
  const Server redis_ = Referees::Redis();
  const Server scratch_server_;
  Client ours_ = server_.Connect();
  Client theirs_ = redis_.Connect();
  Client our_user_ = server_.Connect();
  Client their_user_ = redis_.Connect();
  Client scratch_ = scratch_server_.Connect();
  Random random_;
  Generator generator_;
  std::set<std::string> outcomes_;
};

TEST_CASE("Random rules give a user the rights that it has in Redis",
          "[referees][differential][acl]") {
  constexpr uint64_t kCommandsPerRule = 25;
  const uint64_t seed = ChosenSeed();
  const uint64_t rounds = ChosenCommandCount(10'000) / kCommandsPerRule;
  AclRun run(seed);
  run.Start();
  for (uint64_t round = 0; round < rounds; ++round) {
    CAPTURE(seed, round);
    run.Round();
  }
  CAPTURE(run.outcomes());
  CHECK(run.outcomes().size() >= 7);
}

TEST_CASE("Each category holds the commands that it holds in Redis",
          "[referees][differential][acl]") {
  const Server server;
  const Server redis = Referees::Redis();
  Client client = server.Connect();
  Client reference = redis.Connect();
  const std::vector<std::string> theirs = reference("COMMAND LIST").Texts();
  const std::vector<std::string> ours = client("COMMAND LIST").Texts();
  const auto shared = [&](const Reply& names) {
    std::set<std::string> kept;
    for (const std::string& name : names.Texts()) {
      if (std::ranges::count(ours, name) * std::ranges::count(theirs, name) != 0) kept.insert(name);
    }
    return kept;
  };
  REQUIRE(client("ACL CAT").elements.size() > 20);
  for (const std::string& category : client("ACL CAT").Texts()) {
    CAPTURE(category);
    CHECK(shared(client("ACL CAT " + category)) == shared(reference("ACL CAT " + category)));
  }
}

}  // namespace
}  // namespace spillway::compat
