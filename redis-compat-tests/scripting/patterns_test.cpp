// Lua's patterns have a matcher of their own here, which must agree with the one in Redis.

#include <random>

#include <catch2/catch.hpp>

#include "fixtures/scripting.h"
#include "harness/run_settings.h"
#include "harness/system.h"

namespace spillway::compat {
namespace {

// Prints the results or the error of each function, for a text, a pattern, a replacement and a
// number.
constexpr const char* kTryPattern = R"(
local s, p, r, n = ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4])
local out = {}
local function show(...)
  local line = {}
  for i = 1, select('#', ...) do line[i] = type((select(i, ...))) .. tostring((select(i, ...))) end
  out[#out + 1] = table.concat(line, '|')
end
show(pcall(string.find, s, p))
show(pcall(string.find, s, p, n))
show(pcall(string.find, s, p, n, true))
show(pcall(string.match, s, p, n))
show(pcall(string.gsub, s, p, r))
show(pcall(string.gsub, s, p, r, n))
show(pcall(string.gsub, s, p, {a = 'A', b = false, ['1'] = 2, [2] = 'two', ab = {}}))
show(pcall(string.gsub, s, p, function(...) show(...) return #out % 3 == 0 and '%1' end))
local iterate = s:gmatch(p)
for i = 1, 4 do show(pcall(iterate)) end
return out)";

TEST_CASE("Random patterns find, replace and fail as in Redis", "[scripting]") {
  const Server server;
  const Server redis = Server::Reference();
  Client client = server.Connect();
  Client reference = redis.Connect();
  std::mt19937_64 random(ChosenSeed());
  const auto some_of = [&](const std::vector<std::string>& parts, size_t most) {
    std::string text;
    for (size_t left = random() % (most + 1); left > 0; --left)
      text += parts[random() % parts.size()];
    return text;
  };
  const std::string zero(1, '\0');
  const std::vector<std::string> letters = {"a", "a", "a", "b", "b", "1",  " ",    "(", ")",
                                            "]", "-", "%", "^", "F", "\n", "\xe9", zero};
  const std::vector<std::string> pieces = {
      "a",    "a",     "b",     ".",    ".",      "*",        "*",      "+",  "-",  "?",  "(",
      ")",    "()",    "(a*)",  "(.-)", "(.)",    "^",        "$",      "[",  "[^", "]",  "[ab]",
      "[^a]", "[a-z]", "[%d-]", "[]]",  "[ -%%]", "[b-\xff]", "%",      "%a", "%A", "%c", "%d",
      "%l",   "%p",    "%s",    "%S",   "%u",     "%w",       "%x",     "%z", "%(", "%0", "%1",
      "%2",   "%b()",  "%baa",  "%b",   "%f",     "%f[a]",    "%f[%W]", zero};
  const std::string digest = client.Call({"SCRIPT", "LOAD", kTryPattern}).text;
  reference.Call({"SCRIPT", "LOAD", kTryPattern});
  constexpr size_t kBatch = 250;
  for (size_t sent = 0; sent < ChosenCommandCount(10'000); sent += kBatch) {
    std::vector<Command> commands(kBatch);
    for (Command& command : commands) {
      command = {"EVALSHA",
                 digest,
                 "0",
                 some_of(letters, 9),
                 some_of(pieces, 6),
                 some_of({"x", "%0", "%1", "%2", "%%", "%"}, 3),
                 std::to_string(static_cast<int>(random() % 17) - 8)};
    }
    const std::vector<Reply> ours = client.Pipeline(commands);
    const std::vector<Reply> theirs = reference.Pipeline(commands);
    for (size_t i = 0; i < commands.size(); ++i) {
      CAPTURE(commands[i]);
      REQUIRE(!ours[i].is_error());
      REQUIRE(ours[i] == theirs[i]);
    }
  }
}

TEST_CASE("Guarded string and table functions act as in Redis", "[scripting]") {
  const std::string shuffled = "local t = {} for i = 1, 5000 do t[i] = i * 7919 % 5003 end ";
  CheckSameScripts(
      {"return {string.gsub(12321, 2, 7)}", "return {string.find(123, 2)}",
       "return string.gsub('a', 'a')", "return string.find('a')", "return string.gmatch()",
       "return string.match('a', 'a', 'x')", "return ('a'):find('[')",
       "return ('a'):gsub('a', '%2')",
       "return redis.sha1hex((('ab '):rep(9000):gsub('(%w)(%w)', function(a,b) return b..a end)))",
       "return {('a'):rep(32):match(('(a)'):rep(32))}", "return {(''):rep(3), ('ab'):rep(2)}",
       "return (''):rep()", "table.insert(1, 2)", "table.insert({}, 'x', 2)",
       "table.remove({}, 'x')",
       "local t = {1, 2} table.insert(t, 1, 0) table.insert(t, 3) table.remove(t, 2) return t",
       shuffled + "table.sort(t) return t", shuffled + "t[9] = 'x' return {pcall(table.sort, t)}",
       shuffled + "for i = 1, #t do t[i] = '' .. t[i] end table.sort(t) return t"});
}

}  // namespace
}  // namespace spillway::compat
