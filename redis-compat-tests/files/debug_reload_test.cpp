// DEBUG RELOAD NOSAVE, which loads the RDB file into a running server.

#include <filesystem>
#include <string>

#include <fmt/core.h>

#include "fixtures/rdb_files.h"
#include "fixtures/replication.h"
#include "harness/run_all.h"

namespace spillway::compat {
namespace {

std::string LoadLibraryReturning(std::string_view name, int number) {
  return fmt::format(
      R"(FUNCTION LOAD REPLACE "#!lua name={0}\nredis.register_function{{function_name='{0}', )"
      R"(callback=function() return {1} end, flags={{'no-writes'}}}}")",
      name, number);
}

// A server whose keys and libraries have changed since it wrote its RDB file.
struct ChangedSinceSave {
  ChangedSinceSave() {
    RunAll(client, {"MSET both saved gone saved", "EXPIREAT gone 9999999999", "SELECT 3",
                    "RPUSH list a b", "SELECT 0", LoadLibraryReturning("both", 1), "SAVE",
                    "FLUSHDB", "MSET both changed added new", LoadLibraryReturning("both", 2),
                    LoadLibraryReturning("added", 3)});
  }

  Server server{{"--enable-debug-command", "yes", "--appendonly", "yes"}};
  Client client = server.Connect();
};

TEST_CASE_METHOD(ChangedSinceSave, "DEBUG RELOAD NOSAVE replaces or merges the data", "[files]") {
  const bool merges = GENERATE(false, true);
  const Server replica({"--enable-debug-command", "yes"});
  Replicate(replica, server);
  REQUIRE(client(merges ? "DEBUG RELOAD NOSAVE NOFLUSH MERGE" : "DEBUG RELOAD NOSAVE") == "+OK");
  const auto check = [&](Client reader) {
    CHECK(reader("MGET both gone") == "['saved', 'saved']");
    CHECK(reader("EXPIRETIME gone") == ":9999999999");
    CHECK(reader("GET added") == (merges ? "'new'" : "nil"));
    CHECK(reader("FCALL both 0") == ":1");
    CHECK(reader("FCALL added 0").is_error() == !merges);
    RunAll(reader, {"SELECT 3"});
    CHECK(reader("LRANGE list 0 -1") == "['a', 'b']");
  };
  check(server.Connect());
  AwaitCatchUp(replica, server);
  check(replica.Connect());
  CHECK_THAT(replica.Connect()("DEBUG RELOAD NOSAVE").text, Catch::StartsWith("READONLY"));
  server.Stop(SIGKILL);
  server.Start();
  check(server.Connect());
}

TEST_CASE_METHOD(ChangedSinceSave, "A DEBUG RELOAD that fails changes nothing", "[files]") {
  using Catch::Contains;
  const Reply digest = client("DEBUG DIGEST");
  CHECK_THAT(client("DEBUG RELOAD NOSAVE NOFLUSH").text, Contains("exists. MERGE"));
  CHECK_THAT(client("DEBUG RELOAD SOON").text, Contains("MERGE, NOFLUSH and NOSAVE"));
  CHECK_THAT(client("DEBUG RELOAD NOFLUSH").text, Contains("needs MERGE or NOSAVE"));
  RunAll(client, {"CLIENT PAUSE 1000000 WRITE"});
  CHECK_THAT(client("DEBUG RELOAD NOSAVE").text, Contains("paused"));
  RunAll(client, {"CLIENT UNPAUSE"});
  const std::string path = server.directory().PathOf(kRdbFile);
  std::filesystem::resize_file(path, std::filesystem::file_size(path) - 4);
  CHECK_THAT(client("DEBUG RELOAD NOSAVE").text, Contains("cut short"));
  std::filesystem::remove(path);
  CHECK_THAT(client("DEBUG RELOAD NOSAVE").text, Contains("No such file"));
  CHECK(client("DEBUG DIGEST") == digest);
  CHECK(client("FCALL both 0") == ":2");
}

}  // namespace
}  // namespace spillway::compat
