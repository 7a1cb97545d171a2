// A start in a directory that holds Redis's append-only files.

#include <filesystem>

#include "fixtures/rdb_bytes.h"
#include "fixtures/rdb_files.h"
#include "harness/run_all.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

constexpr std::string_view kSingleAof = "appendonly.aof";

// Replay sets a consumer's times anew.
Fingerprint WithoutStreamGroups(Fingerprint lines) {
  for (std::string& line : lines) line = line.substr(0, line.find(" groups="));
  return lines;
}

TEST_CASE("Redis's append-only files in several parts are imported", "[files][aof]") {
  const auto [rewritten, flags] = GENERATE(table<bool, Flags>({
      {false, {"--aof-timestamp-enabled", "yes"}},
      {true, {"--appenddirname", "own", "--appendfilename", "own log"}},
      {true, {"--aof-use-rdb-preamble", "no", "--aof-timestamp-enabled", "yes"}},
  }));
  CAPTURE(rewritten, flags);
  const TemporaryDirectory directory;
  const Flags both = Lasting(InDirectory(directory, flags));
  Server redis = DebuggableRedis(both);
  Client client = redis.Connect();
  WriteEveryEncoding(client);
  // Commands alone do not tell which server wrote them, so an RDB file would have today's back
  // links.
  if (flags[0] == "--aof-use-rdb-preamble") RunAll(client, {"XTRIM stream:mixed MAXLEN 3"});
  if (rewritten) Compact(client);
  RunAll(client, {"MULTI", "INCR n", "SELECT 2", "SET timed v EX 5000", "EXEC", "SWAPDB 2 4",
                  "SELECT 0", "SPOP set:long 10", "INCRBYFLOAT n 0.1", "RENAME hash:long moved",
                  "EVAL \"redis.call('LPOP', KEYS[1]) redis.call('INCR', 'm')\" 1 list:long"});
  const Fingerprint expected = WithoutStreamGroups(FingerprintOfRedis(client));
  // Some details of groups do not survive Redis's own replay either.
  Restart(redis, SIGTERM);
  const std::vector<Command> questions = {{"XPENDING", "stream:groups", "busy"},
                                          {"XINFO", "GROUPS", "stream:groups"}};
  const std::vector<Reply> answers = redis.Connect().Pipeline(questions);
  REQUIRE(redis.Stop() == 0);

  const Server server(both);
  CHECK_THAT(server.Log(), Contains("Importing") && Contains(".manifest"));
  client = server.Connect();
  CHECK(WithoutStreamGroups(FingerprintOfRdb(SavedRdb(client))) == expected);
  CHECK(client.Pipeline(questions) == answers);
}

TEST_CASE("A single append-only file is imported, with or without a preamble", "[files][aof]") {
  const std::string start = GENERATE(EncodeAll({{"SELECT", "0"}, {"SET", "n", "40"}}),
                                     rdb::File(9, rdb::Record(0, "n", rdb::String("40"))));
  const std::string log =
      start + "#TS:1700000000\r\n" +
      EncodeAll({{"MULTI"}, {"incr", "n"}, {"SELECT", "1"}, {"RPUSH", "l", "a", ""}, {"EXEC"}}) +
      EncodeAll({{"SELECT", "0"}, {"EVAL", "return redis.call('INCR', KEYS[1])", "1", "n"}});
  Imported imported(log, kSingleAof, Lasting());
  CHECK(imported.client("GET n") == "'42'");
  RunAll(imported.client, {"SET later v", "SELECT 1"});
  CHECK(imported.client("LRANGE l 0 -1") == "['a', '']");
  CHECK(ReadFile(imported.source) == log);
}

TEST_CASE("Expiry times that have passed take effect only after the replay", "[files][aof]") {
  Imported imported(EncodeAll({{"SET", "gone", "1", "PXAT", "1000"},
                               {"INCR", "gone"},
                               {"RPUSH", "rescued", "a"},
                               {"PEXPIREAT", "rescued", "1000"},
                               {"RPUSH", "rescued", "b"},
                               {"PERSIST", "rescued"},
                               {"SADD", "source", "m"},
                               {"PEXPIREAT", "source", "1000"},
                               {"SUNIONSTORE", "copy", "source"},
                               {"HSET", "hash", "gone", "1", "rescued", "2"},
                               {"HPEXPIREAT", "hash", "1000", "FIELDS", "2", "gone", "rescued"},
                               {"HINCRBY", "hash", "gone", "1"},
                               {"HPERSIST", "hash", "FIELDS", "1", "rescued"}}),
                    kSingleAof, GENERATE(Flags(), Lasting(AllCold())));
  CHECK(imported.client("DBSIZE") == ":3");
  CHECK(imported.client("LRANGE rescued 0 -1") == "['a', 'b']");
  CHECK(imported.client("SMEMBERS copy") == "['m']");
  CHECK(imported.client("HGETALL hash") == "['rescued', '2']");
}

TEST_CASE("An append-only file with a cut tail loads if aof-load-truncated allows",
          "[files][aof]") {
  const std::string sound = Encode({"SET", "k", "v"});
  const std::string tail = EncodeAll({{"MULTI"}, {"INCR", "n"}, {"EXEC"}});
  for (size_t size = 1; size < tail.size(); size += 5) {
    CAPTURE(size);
    const TemporaryDirectory directory;
    const std::string path = directory.Write("appendonly.aof", sound + tail.substr(0, size));
    const Flags flags = InDirectory(directory, {"--appendonly", "yes"});
    CHECK_THROWS_WITH(Server(Joined(flags, {"--aof-load-truncated", "no"})),
                      Contains("cut short") && Contains("redis-check-aof --fix"));
    const Server server(flags);
    CHECK(server.Connect()("MGET k n") == "['v', nil]");
    CHECK_THAT(server.Log(), Contains("left out, from offset " + std::to_string(sound.size())));
    CHECK(ReadFile(path).size() == sound.size() + size);
  }
}

TEST_CASE("Only the last append-only file may be cut short", "[files][aof]") {
  const TemporaryDirectory directory;
  std::filesystem::create_directory(directory.PathOf("appendonlydir"));
  directory.Write("appendonlydir/appendonly.aof.manifest",
                  "file 1.aof seq 1 type i\nfile 2.aof seq 2 type i\n");
  directory.Write("appendonlydir/1.aof", "*3\r\n$3\r\nSET");
  directory.Write("appendonlydir/2.aof", Encode({"SET", "k", "v"}));
  CHECK_THROWS_WITH(Server(InDirectory(directory, {"--appendonly", "yes"})), Contains("cut short"));
}

TEST_CASE("An append-only file that cannot be replayed stops the start", "[files][aof]") {
  const std::string sound = Encode({"SET", "k", "v"});
  CheckImportFails(kSingleAof, sound + "garbage\r\n" + sound, Contains("a command is damaged"));
  CheckImportFails(kSingleAof, sound + Encode({"JSON.SET", "j", "$", "1"}),
                   Contains("offset 27") && Contains("JSON.SET", Catch::CaseSensitive::No));
  CheckImportFails(kSingleAof, sound + Encode({"CONFIG", "SET", "maxmemory", "1"}),
                   Contains("has no place in a file"));
}

TEST_CASE("A manifest gives the order of the parts, and all must be there", "[files][aof]") {
  const TemporaryDirectory directory;
  std::filesystem::create_directory(directory.PathOf("appendonlydir"));
  for (const std::string part : {"base", "old", "z", "a"})
    directory.Write("appendonlydir/" + part + ".aof", Encode({"RPUSH", "order", part}));
  directory.Write("appendonlydir/appendonly.aof.manifest",
                  "file base.aof seq 2 type b\nfile old.aof seq 1 type h\n"
                  "file z.aof seq 2 type i\nfile a.aof seq 3 type i\n");
  CHECK(Server(InDirectory(directory)).Connect()("LRANGE order 0 -1") == "['base', 'z', 'a']");
  std::filesystem::remove(directory.PathOf("appendonlydir/z.aof"));
  CheckImportFails(directory, Contains("z.aof"));
  std::filesystem::remove(directory.PathOf("appendonlydir/appendonly.aof.manifest"));
  CheckImportFails(directory, Contains("appendonlydir") && Contains("manifest"));
}

}  // namespace
}  // namespace spillway::compat
