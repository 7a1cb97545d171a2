// RDB files that redis-cli fetches, and that spillway-tool converts.

#include <sys/syscall.h>

#include <cerrno>
#include <filesystem>

#include "fixtures/rdb_files.h"
#include "harness/failing_call.h"
#include "harness/project.h"
#include "harness/run_all.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

std::string FetchedByRedisCli(const Server& server, const std::string& option) {
  const TemporaryDirectory directory;
  const std::string path = directory.PathOf("fetched.rdb");
  const Outcome outcome = RunClientProgram("redis-cli", server.port(), {option, path});
  CAPTURE(outcome.output);
  REQUIRE(outcome.status == 0);
  return ReadFile(path);
}

TEST_CASE("redis-cli fetches an RDB file, or the functions alone", "[files][tools]") {
  const Server redis = DebuggableRedis();
  Client theirs = redis.Connect();
  WriteEveryEncoding(theirs);
  const Imported imported(SavedRdb(theirs), kRdbFile, GENERATE(Flags(), Lasting(AllCold())));
  CHECK(FingerprintOfRdb(FetchedByRedisCli(imported.server, "--rdb")) ==
        FingerprintOfRedis(theirs));
  RunAll(theirs, {"FLUSHALL"});
  CHECK(FingerprintOfRdb(FetchedByRedisCli(imported.server, "--functions-rdb")) ==
        FingerprintOfRedis(theirs));
}

TEST_CASE("spillway-tool imports and exports without a server", "[files][tools]") {
  const Server redis = DebuggableRedis();
  Client theirs = redis.Connect();
  WriteEveryEncoding(theirs);
  const TemporaryDirectory directory;
  const std::string source = directory.Write("in.rdb", SavedRdb(theirs));
  const std::string data = directory.PathOf(kDataFile);
  const std::string target = directory.PathOf("out.rdb");
  const Outcome imported = RunProgram({ToolProgram(), "import", source, data});
  CHECK(imported.status == 0);
  CHECK_THAT(imported.output,
             Contains("Imported " + std::to_string(theirs("DBSIZE").integer() + 2) + " keys"));
  {
    // Killed, so that the export has a tail of changes to apply.
    const Server server(Lasting(InDirectory(directory)));
    Client ours = server.Connect();
    for (Client* each : {&ours, &theirs})
      RunAll(*each, {"RPUSH list:long more", "DEL set:long", "SWAPDB 3 4", "SET brief v PXAT 1"});
  }
  const Outcome exported = RunProgram({ToolProgram(), "export", data, target});
  CHECK(exported.status == 0);
  CHECK_THAT(exported.output, Contains("RDB version 10"));
  CHECK(FingerprintOfRdb(ReadFile(target)) == FingerprintOfRedis(theirs));

  for (const Flags& again : {Flags{ToolProgram(), "import", source, data},
                             Flags{ToolProgram(), "export", data, target}}) {
    const std::string before = ReadFile(again.back());
    const Outcome refused = RunProgram(again);
    CHECK(refused.status != 0);
    CHECK_THAT(refused.output, Contains("exists already"));
    CHECK((ReadFile(again.back()) == before));
  }
}

TEST_CASE("spillway-tool exports nothing that its target cannot load", "[files][tools]") {
  const TemporaryDirectory directory;
  const std::string data = directory.PathOf(kDataFile);
  const std::string rdb = directory.PathOf("out.rdb");
  const std::string log = Encode({"HSETEX", "session", "EX", "9000", "FIELDS", "1", "f", "v"});
  REQUIRE(RunProgram({ToolProgram(), "import", directory.Write("in.aof", log), data}).status == 0);
  const auto [target, loads] = GENERATE(table<std::string, bool>(
      {{"redis-7.2", false}, {"redis-7.4", true}, {"valkey-8.1", false}, {"valkey-9.0", true}}));
  const Outcome exported = RunProgram({ToolProgram(), "export", "--target", target, data, rdb});
  CHECK((exported.status == 0) == loads);
  CHECK(std::filesystem::exists(rdb) == loads);
  if (!loads) CHECK_THAT(exported.output, Contains("\"session\" has fields with TTLs"));
}

TEST_CASE("spillway-tool imports an append-only file whole or not at all", "[files][tools]") {
  const TemporaryDirectory directory;
  const std::string data = directory.PathOf(kDataFile);
  const std::string log = Encode({"SET", "n", "1"}) + Encode({"INCR", "n"});
  const Outcome cut =
      RunProgram({ToolProgram(), "import", directory.Write("cut.aof", log.substr(0, 35)), data});
  CHECK(cut.status != 0);
  CHECK_THAT(cut.output, Contains("cut short"));
  CHECK_FALSE(std::filesystem::exists(data));
  CHECK(RunProgram({ToolProgram(), "import", directory.Write("whole.aof", log), data}).status == 0);
  CHECK(Server(Lasting(InDirectory(directory))).Connect()("GET n") == "'2'");
}

TEST_CASE("spillway-tool compacts a file whose owner it cannot keep", "[files][system-calls]") {
#ifdef SYS_chown
  constexpr long kChown = SYS_chown;
#else
  constexpr long kChown = SYS_fchownat;
#endif
  const TemporaryDirectory directory;
  const std::string data = directory.PathOf(kDataFile);
  REQUIRE(RunProgram({ToolProgram(), "repl", data}, "SET a 1\n").output.ends_with("OK\n"));
  WithFailingCall(kChown, GENERATE(EPERM, EINVAL), [&] {
    CHECK_THAT(RunProgram({ToolProgram(), "compact", data}).output,
               Catch::EndsWith("with 1 key\n"));
  });
}

}  // namespace
}  // namespace spillway::compat
