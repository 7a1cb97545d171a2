#include "files/fixture.h"

#include <algorithm>
#include <filesystem>

#include <fmt/core.h>

#include "harness/items.h"
#include "harness/numbered.h"
#include "harness/run_all.h"

namespace spillway::compat {
namespace {

// Both sides of each width that an integer can have in a listpack, an intset or an RDB string.
std::vector<std::string> IntegersOfEveryWidth() {
  std::vector<std::string> integers = {"0", "9223372036854775807", "-9223372036854775808"};
  for (const int bits : {7, 12, 15, 23, 31}) {
    const int64_t limit = int64_t{1} << bits;
    for (const int64_t number : {limit - 1, limit, -limit, -limit - 1})
      integers.push_back(std::to_string(number));
  }
  return integers;
}

std::vector<Command> ScalarsInEveryType() {
  std::vector<std::string> texts = IntegersOfEveryWidth();
  std::vector<Command> commands = {{"SADD", "set:integers"}};
  commands[0].insert(commands[0].end(), texts.begin(), texts.end());
  texts.insert(texts.end(), {"", "007", "-0", "+1", "1.5", std::string("\0\xff\r\n", 4)});
  for (const std::string& text : texts) {
    commands.push_back({"HSET", "hash:packed", text, text});
    commands.push_back({"ZADD", "zset:packed", std::to_string(commands.size()), text});
  }
  for (const size_t size : {63, 64, 125, 126, 4095, 4096, 16377, 16378, 16383, 16384, 70000})
    texts.push_back(ItemValue(static_cast<int>(size), size));
  for (const std::string& text : texts) {
    commands.push_back({"SET", "string:" + text.substr(0, 30), text});
    commands.push_back({"RPUSH", "list:mixed", text});
    commands.push_back({"SADD", "set:mixed", text});
    commands.push_back({"HSET", "hash:mixed", text, text});
    commands.push_back({"ZADD", "zset:mixed", "0.1", text});
    commands.push_back({"XADD", "stream:mixed", "1-*", text, text});
  }
  return commands;
}

void WriteStreamsWithGroups(Client& client) {
  std::vector<Command> entries;
  for (int i = 1; i <= 350; ++i) {
    entries.push_back({"XADD", "stream:groups", fmt::format("{}-{}", i, 400 - i),
                       i % 7 == 0 ? "rare" : "usual", std::to_string(i)});
  }
  PipelineAll(client, entries);
  RunAll(client, {"XGROUP CREATE stream:groups busy 0", "XGROUP CREATE stream:groups late $",
                  "XREADGROUP GROUP busy ann COUNT 5 STREAMS stream:groups >",
                  "XREADGROUP GROUP busy bob COUNT 120 STREAMS stream:groups >",
                  "XGROUP CREATECONSUMER stream:groups busy idle", "XACK stream:groups busy 2-398",
                  "XCLAIM stream:groups busy bob 0 3-397 RETRYCOUNT 70000",
                  "XDEL stream:groups 1-399 110-290 350-50", "XADD stream:emptied 5-5 f v",
                  "XDEL stream:emptied 5-5", "XGROUP CREATE stream:new group $ MKSTREAM",
                  "XADD stream:far 1-1 f v",
                  "XADD stream:far 18446744073709551615-18446744073709551615 f v"});
}

// How entries are split into nodes is each writer's own choice.
std::string StreamWithoutLayout(Client& redis, const std::string& key) {
  const Reply info = redis.Call({"XINFO", "STREAM", key, "FULL", "COUNT", "0"});
  std::string text;
  for (size_t i = 0; i < info.elements.size(); i += 2) {
    if (info[i].text.starts_with("radix-tree")) continue;
    const std::string value = info[i + 1].ToString();
    text +=
        fmt::format(" {}={}", info[i].text,
                    value.size() < 500 ? value : std::to_string(std::hash<std::string>()(value)));
  }
  return text;
}

}  // namespace

Server DebuggableRedis(Flags flags) {
  flags.insert(flags.end(), {"--enable-debug-command", "yes"});
  return Server::Reference(flags);
}

Imported::Imported(std::string_view contents, std::string_view name, const Flags& flags)
    : source(directory.Write(name, contents)),
      server(InDirectory(directory, flags)),
      client(server.Connect()) {}

void CheckImportFails(const TemporaryDirectory& directory,
                      const Catch::MatcherBase<std::string>& message, const Flags& flags) {
  CHECK_THROWS_WITH(Server(Lasting(InDirectory(directory, flags))),
                    Catch::Contains("did not start") && message);
  for (const auto& entry : std::filesystem::directory_iterator(directory.path()))
    CHECK_THAT(entry.path().filename(), !Catch::StartsWith(std::string(kDataFile)));
}

void CheckImportFails(std::string_view name, std::string_view contents,
                      const Catch::MatcherBase<std::string>& message, const Flags& flags) {
  const TemporaryDirectory directory;
  const std::string path = directory.Write(name, contents);
  CheckImportFails(directory, Catch::Contains(std::string(name)) && message, flags);
  CHECK((ReadFile(path) == contents));
}

void WriteEveryEncoding(Client& client) {
  PipelineAll(client, ScalarsInEveryType());
  PipelineAll(client, {WithNumbered({"RPUSH", "list:long"}, "item", 0, 5000),
                       WithNumbered({"SADD", "set:short"}, "", 0, 100),
                       WithNumbered({"SADD", "set:medium"}, "", 40000, 40100),
                       WithNumbered({"SADD", "set:long"}, "", 0, 2000),
                       WithNumbered({"HSET", "hash:long"}, "field", 0, 2000, "value"),
                       WithNumbered({"ZADD", "zset:long"}, "", 0, 2000),
                       WithNumbered({"PFADD", "string:dense"}, "", 0, 5000)});
  WriteStreamsWithGroups(client);
  for (const std::string key : {"zset:packed", "zset:long"})
    RunAll(client, {"ZADD " + key + " inf a -inf b 0.1 c -1e-300 d 1e17 e 9007199254740993 f"});
  RunAll(client, {"PFADD string:sparse a b c", "SET '' nameless", "SADD set:words a b c",
                  "PEXPIREAT list:long 4102444800123", "PEXPIREAT string:0 9000000000000000",
                  "SELECT 3", "SET string:0 third PXAT 4102444800001", "SELECT 15",
                  "RPUSH list:long last", "SELECT 0"});
  PipelineAll(client,
              {{"FUNCTION", "LOAD",
                "#!lua name=kept\nredis.register_function('answer', function() return 42 end)"}});
}

std::string SavedDump(Client& client) {
  RunAll(client, {"SAVE"});
  return ReadFile(fmt::format("{}/{}", client("CONFIG GET dir")[1].text, kDumpFile));
}

Fingerprint FingerprintOfRedis(Client& redis) {
  Fingerprint lines;
  for (int db = 15; db >= 0; --db) {
    RunAll(redis, {fmt::format("SELECT {}", db)});
    const Reply timed = redis.Call({"EVAL", R"(
      local found = {}
      for _, key in ipairs(redis.call('KEYS', '*')) do
        local deadline = redis.call('PEXPIRETIME', key)
        if deadline > 0 then table.insert(found, string.format('%s until %.0f', key, deadline)) end
      end
      return found)",
                                    "0"});
    for (const std::string& line : timed.Texts()) lines.push_back(fmt::format("{} {}", db, line));
    for (const std::string& key : redis("SCAN 0 COUNT 10000000 TYPE stream")[1].Texts())
      lines.push_back(fmt::format("{} {}{}", db, key, StreamWithoutLayout(redis, key)));
  }
  lines.push_back(redis("FUNCTION LIST WITHCODE").ToString());
  std::ranges::sort(lines);
  const Reply digest = redis("DEBUG DIGEST");
  REQUIRE(digest.type == '+');
  lines.push_back(digest.text);
  return lines;
}

Fingerprint FingerprintOfDump(std::string_view dump) {
  const TemporaryDirectory directory;
  directory.Write(kDumpFile, dump);
  const Server redis = DebuggableRedis(InDirectory(directory, {"--sanitize-dump-payload", "yes"}));
  Client client = redis.Connect();
  return FingerprintOfRedis(client);
}

}  // namespace spillway::compat
