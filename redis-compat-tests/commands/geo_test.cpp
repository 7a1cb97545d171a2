// What comparing the geo commands with Redis does not show.

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "harness/server.h"

namespace spillway::compat {
namespace {

TEST_CASE("A search finds places on the very edges of the map", "[geo]") {
  const Server server;
  Client client = server.Connect();
  client("GEOADD map 180 0 east 0 85.05112878 north 180 85.05112878 corner");
  CHECK(client("GEORADIUS map 179.99 0 5 km") == "['east']");
  CHECK(client("GEORADIUS map -179.99 0 5 km") == "['east']");
  CHECK(client("GEORADIUS map 0 85.04 5 km") == "['north']");
  CHECK(client("GEORADIUSBYMEMBER map corner 0 m") == "['corner']");
  CHECK(client("GEORADIUS map 0 0 inf m ASC") == "['north', 'corner', 'east']");
}

TEST_CASE("The last of several destinations gets the result", "[geo]") {
  const Server server;
  Client client = server.Connect();
  client("GEOADD map 10 20 here");
  // Many names, so that they lie in different shards.
  for (int i = 0; i < 50; ++i) {
    CHECK(client(fmt::format("GEORADIUS map 10 20 1 km STORE store STORE to{}", i)) == ":1");
    CHECK(client(fmt::format("ZRANGE to{} 0 -1", i)) == "['here']");
  }
  CHECK(client("EXISTS store") == ":0");
  CHECK(client("COMMAND GETKEYS GEORADIUSBYMEMBER map store 1 km STORE a STORE b") ==
        "['map', 'a', 'b']");
}

}  // namespace
}  // namespace spillway::compat
