// The options that let an import accept damage: aof-load-corrupt-tail-max-size and rdbchecksum.

#include <filesystem>
#include <string>

#include "fixtures/rdb_files.h"

namespace spillway::compat {
namespace {

Flags AllowingCorruptTail(size_t bytes) {
  return {
      "--appendonly",       "yes", "--aof-load-truncated", "no", "--aof-load-corrupt-tail-max-size",
      std::to_string(bytes)};
}

TEST_CASE("A damaged end of an append-only file is left out up to a size", "[files][aof]") {
  const std::string sound = Encode({"SET", "k", "v"});
  const std::string tail =
      GENERATE(std::string(3, '\0'), std::string(4096, '\0'), "garbage\r\n" + Encode({"INCR", "n"}),
               EncodeAll({{"MULTI"}, {"INCR", "n"}}) + "*1\r\n$4\r\nEXEC??");
  CAPTURE(tail.size());
  CheckImportFails("appendonly.aof", sound + tail, Catch::Contains("a command is damaged"),
                   AllowingCorruptTail(tail.size() - 1));
  Imported imported(sound + tail, "appendonly.aof", AllowingCorruptTail(tail.size()));
  CHECK(imported.client("MGET k n") == "['v', nil]");
  CHECK_THAT(imported.server.Log(),
             Catch::Contains("left out, from offset " + std::to_string(sound.size())));
  CHECK(ReadFile(imported.source) == sound + tail);
}

TEST_CASE("An RDB file with a wrong checksum loads only under rdbchecksum no", "[files]") {
  const Server source;
  Client client = source.Connect();
  REQUIRE(client("SET k v") == "+OK");
  std::string rdb = SavedRdb(client);
  rdb.back() ^= 1;
  CheckImportFails(kRdbFile, rdb, Catch::Contains("checksum is wrong"));
  Imported imported(rdb, kRdbFile, {"--rdbchecksum", "no"});
  CHECK(imported.client("GET k") == "'v'");
  CHECK_THAT(imported.server.Log(), Catch::Contains("checksum is wrong"));
}

TEST_CASE("The last append-only file may be damaged from its start", "[files][aof]") {
  const std::string zeros(512, '\0');
  CheckImportFails("appendonly.aof", zeros, Catch::Contains("not an RDB"),
                   AllowingCorruptTail(511));
  CHECK(Imported(zeros, "appendonly.aof", AllowingCorruptTail(512)).client("DBSIZE") == ":0");
}

TEST_CASE("Only the last append-only file may have a damaged end", "[files][aof]") {
  const TemporaryDirectory directory;
  std::filesystem::create_directory(directory.PathOf("appendonlydir"));
  directory.Write("appendonlydir/appendonly.aof.manifest",
                  "file 1.aof seq 1 type i\nfile 2.aof seq 2 type i\n");
  directory.Write("appendonlydir/1.aof", Encode({"SET", "k", "1"}) + "garbage\r\n");
  directory.Write("appendonlydir/2.aof", Encode({"SET", "k", "2"}));
  CheckImportFails(directory, Catch::Contains("1.aof"), AllowingCorruptTail(1000));
}

}  // namespace
}  // namespace spillway::compat
