// What the differential test cannot show of the commands since Redis 7.2: TTLs that pass, and what
// a primary of another make sends.

#include <catch2/catch.hpp>

#include "harness/run_all.h"
#include "harness/server.h"

namespace spillway::compat {
namespace {

TEST_CASE("The notification of expired fields names them", "[notifications]") {
  const Server server({"--notify-keyspace-events", "hS"});
  Client client = server.Connect();
  Client listener = server.Connect();
  listener("SUBSCRIBE __subkeyspace@0__:h");
  RunAll(client, {"HSET h stays 1", "HSETEX h PX 20 FIELDS 1 a,b 2"});
  for (const char* message : {"hset|5:stays", "hset|3:a,b", "hexpire|3:a,b", "hexpired|3:a,b"}) {
    CHECK(listener.Read()[2].text == message);
  }
  CHECK(client("HKEYS h") == "['stays']");
}

TEST_CASE("SET with GET and a malformed digest has one reply", "[keyspace]") {
  const Server server;
  Client client = server.Connect();
  RunAll(client, {"SET k abc"});
  CHECK(client("SET k new IFDEQ 78af GET") == "-ERR must be exactly 16 hexadecimal characters");
  CHECK(client("SET k new IFDEQ 78af5f94892f3950 GET") == "'abc'");
  CHECK(client("GET k") == "'new'");
}

TEST_CASE("A polygon finds its members however large it is", "[keyspace]") {
  const Server server;
  Client client = server.Connect();
  RunAll(client, {"GEOADD g -170 84 west 170 84 east 0 -84 south 0 70 below"});
  // The center of these vertices lies beyond the map's north edge, and near the date line.
  CHECK_THAT(client("GEOSEARCH g BYPOLYGON 6 -179 85 -179 83 0 83 179 83 179 85 0 85").Texts(),
             Catch::UnorderedEquals<std::string>({"west", "east"}));
  CHECK(client("GEOSEARCH g BYPOLYGON 4 -180 -85 180 -85 180 85 -180 85").elements.size() == 4);
}

TEST_CASE("Of an expiry option that Valkey passes on twice, the last counts", "[files]") {
  const TemporaryDirectory directory;
  directory.Write(
      "appendonly.aof",
      EncodeAll(
          {{"HSETEX", "h", "EX", "unchecked", "PXAT", "9999999999000", "FIELDS", "1", "ex", "1"},
           {"HSETEX", "h", "KEEPTTL", "KEEPTTL", "FIELDS", "1", "ex", "2"},
           {"MSETEX", "1", "k", "v", "EX", "unchecked", "PXAT", "9999999999000"}}));
  const Server server(InDirectory(directory, {"--appendonly", "yes"}));
  Client client = server.Connect();
  CHECK(client("HGET h ex") == "'2'");
  CHECK(client("HEXPIRETIME h FIELDS 1 ex") == "[:9999999999]");
  CHECK(client("EXPIRETIME k") == ":9999999999");
  CHECK(client("HSETEX h EX 1 EX 2 FIELDS 1 f v").is_error());
  CHECK(client("MSETEX 1 k v EX 1 PX 2").is_error());
}

TEST_CASE("A replayed command may hold what only Valkey or Redis 7 takes", "[files]") {
  const TemporaryDirectory directory;
  directory.Write(
      "appendonly.aof",
      EncodeAll({{"RPUSH", "l", "2", " 1", ""},
                 {"SORT", "l", "STORE", "sorted"},
                 {"HSETEX", "h", "PXAT", "99999999999999999", "FIELDS", "1", "f", "v"}}));
  const Server server(InDirectory(directory, {"--appendonly", "yes"}));
  Client client = server.Connect();
  CHECK(client("LRANGE sorted 0 -1") == "['', ' 1', '2']");
  CHECK(client("HPEXPIRETIME h FIELDS 1 f") == "[:70368744177663]");
  CHECK(client("SORT l") == "-ERR One or more scores can't be converted into double");
}

}  // namespace
}  // namespace spillway::compat
