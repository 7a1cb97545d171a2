// A replica whose primary sends what it cannot take.

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "fixtures/items.h"
#include "fixtures/mock_primary.h"
#include "fixtures/rdb_bytes.h"
#include "fixtures/replication.h"
#include "fixtures/scripting.h"
#include "fixtures/small_disk.h"
#include "harness/info.h"
#include "harness/mock_peer.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

std::string LibraryRecord(std::string_view code) { return rdb::Byte(0xf5) + rdb::String(code); }

void WriteOldData(Client& client) {
  WriteItems(client, 0, 100, 2000);
  PipelineAll(client, {{"FUNCTION", "LOAD", LibraryOf("old", "old", "return 7")}});
}

void ExpectOldData(const Server& server) {
  Client client = server.Connect();
  ExpectItems(client, 0, 100, 2000);
  CHECK(client("DBSIZE") == ":100");
  const Reply libraries = client("FUNCTION LIST");
  REQUIRE(libraries.elements.size() == 1);
  CHECK(libraries[0].Field("library_name") == "'old'");
}

TEST_CASE("A replica keeps its data if the RDB file does not load", "[replication]") {
  const std::string good = LibraryRecord(LibraryOf("new", "f", "return 1")) + StringRecord("a");
  std::string damaged = rdb::File(10, good);
  damaged[damaged.size() - 10] ^= 1;
  const auto [rdb_file, cause] = GENERATE_COPY(table<std::string, std::string>({
      {damaged, "checksum is wrong"},
      {rdb::File(10, good).substr(0, good.size() + 7), "does not load"},
      {rdb::File(10, good + rdb::Record(99, "b", "")), "99"},
      {rdb::File(10, good + rdb::Byte(0xfe) + rdb::Length(16) + StringRecord("b")), "raise it"},
      {rdb::File(10, good + StringRecord("b") + StringRecord("a")), "twice"},
      {rdb::File(10, good + LibraryRecord("#!lua name=bad\nerror()")), "library"},
      {rdb::File(10, good + LibraryRecord(LibraryOf("other", "f", ""))), "already exists"},
      {rdb::File(10, good) + Encode({"FLUSHALL"}), "commands"},
  }));
  CAPTURE(cause);
  const bool cold = cause == "twice";
  const MockPeer primary;
  Server replica(cold ? AllCold(Lasting()) : Lasting());
  Client client = replica.Connect();
  WriteOldData(client);
  client.Call({"REPLICAOF", "127.0.0.1", primary.port()});
  const FileDescriptor link = primary.Answer(FullSyncOf(rdb_file));

  REQUIRE(ComesToLog(replica, "This server keeps its data, and tries again in 4 seconds"));
  REQUIRE(
      WaitUntil([&] { return client("INFO").text.find("link_last_error") != std::string::npos; }));
  CHECK_THAT(client.Info("master_link_last_error"), Contains(cause));
  CHECK(client.Info("master_sync_failures") == "1");
  CHECK(client.Info("slave_priority") == "100");
  ExpectOldData(replica);
  Restart(replica, SIGKILL);
  ExpectOldData(replica);
}

TEST_CASE("A replica that cannot load the RDB file waits longer each time", "[replication]") {
  const Server primary;
  const Server replica({"--databases", "4"});
  Replicate(replica, primary);
  Client writer = primary.Connect();
  Client reader = replica.Connect();
  RunAll(writer, {"SET a 1", "SELECT 9", "SET b 2"});
  REQUIRE(ComesToLog(replica, "raise it. This server keeps its data, and tries again in 4 s"));
  REQUIRE(ComesToLog(replica, "tries again in 8 seconds"));
  CHECK(writer.Info("sync_full") == "3");
  CHECK(reader("GET a") == "'1'");

  RunAll(writer, {"FLUSHDB", "SELECT 0", "SET c 3"});
  reader("REPLICAOF NO ONE");
  Replicate(replica, primary);
  CHECK(reader("MGET a c") == "['1', '3']");
  CHECK(reader.Info("master_sync_failures") == "0");
}

TEST_CASE("A replica keeps its data if the disk has no room for the new", "[replication]") {
  // The RDB file itself does not fit, or it does and its compressed values do not.
  const bool compressed = GENERATE(false, true);
  const Server primary = RedisForReplication({"--rdbcompression", compressed ? "yes" : "no"});
  Client writer = primary.Connect();
  for (int i = 0; i < 6; ++i) writer(fmt::format("SETRANGE new:{} 1000000 x", i));
  const SmallDisk disk(GENERATE(true, false));
  Server replica(Lasting({"--dir", disk.path()}));
  disk.Confine(replica);
  Client client = replica.Connect();
  WriteOldData(client);
  client.Call({"REPLICAOF", "127.0.0.1", std::to_string(primary.port())});
  REQUIRE(ComesToLog(replica, disk.cause() + ". This server keeps its data"));
  CHECK_THAT(replica.Log(), Contains(compressed ? "has no room" : "cannot be stored"));
  ExpectOldData(replica);
  Restart(replica, SIGKILL);
  ExpectOldData(replica);

  disk.Enlarge(replica);
  Replicate(replica, primary);
  CHECK(replica.Connect()("DBSIZE") == ":6");
}

}  // namespace
}  // namespace spillway::compat
