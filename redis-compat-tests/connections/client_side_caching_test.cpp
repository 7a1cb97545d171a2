// The cache that current redis-py keeps in the client, which it refuses below Redis 7.4.

#include <string>

#include <catch2/catch.hpp>

#include "harness/referees.h"

namespace spillway::compat {
namespace {

constexpr std::string_view kCachingClient = R"(
import sys, time
import redis
from redis.cache import CacheConfig

port = int(sys.argv[1])
cached = redis.Redis("127.0.0.1", port, protocol=3, cache_config=CacheConfig())
writer = redis.Redis("127.0.0.1", port)

def await_value(read, wanted):
    deadline = time.monotonic() + 20
    while read() != wanted:
        assert time.monotonic() < deadline, f"still {read()!r}, and not {wanted!r}"
        time.sleep(0.01)

writer.set("k", "old")
writer.hset("h", "f", "old")
assert [cached.get("k") for _ in range(50)] == [b"old"] * 50
assert writer.info("commandstats")["cmdstat_get"]["calls"] == 1
writer.set("k", "new")
await_value(lambda: cached.get("k"), b"new")
writer.pexpire("k", 50)
await_value(lambda: cached.get("k"), None)
assert cached.hget("h", "f") == b"old"
writer.hsetex("h", "f", "new", ex=1000)
await_value(lambda: cached.hget("h", "f"), b"new")
writer.flushall()
await_value(lambda: cached.hget("h", "f"), None)
print("cached")
)";

TEST_CASE("redis-py caches values until they change", "[referees][tracking]") {
  const Server server;
  const Outcome outcome =
      RunProgram({Referees::PythonProgram(), "-", std::to_string(server.port())}, kCachingClient);
  CHECK(outcome.output == "cached\n");
}

}  // namespace
}  // namespace spillway::compat
