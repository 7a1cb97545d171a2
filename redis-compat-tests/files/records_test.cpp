// The records of RDB files that are not plain keys, and files of newer servers.

#include <string>

#include "fixtures/peers.h"
#include "fixtures/rdb_bytes.h"
#include "fixtures/rdb_files.h"
#include "harness/project.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

const std::string kPlainKey = rdb::Record(0, "k", rdb::String("v"));

// One of each kind that a module can write, and the end mark.
std::string ModuleItems() {
  return rdb::Length(2) + rdb::Length(1) + rdb::Length(1) + rdb::Length(70'000) + rdb::Length(3) +
         "1234" + rdb::Length(4) + "12345678" + rdb::Length(5) + rdb::String("text") +
         rdb::Length(0);
}

// Of the class "ABCD".
std::string KeyMetadataRecord(bool optional) {
  return rdb::Byte(243) + rdb::Length(1) + rdb::LittleEndian(0x00108300 | (optional ? 1 : 0), 4) +
         ModuleItems();
}

std::string ModuleRecord() {
  return rdb::Byte(247) + rdb::Length(0x45e25238df912c03) + ModuleItems();
}

// Its checksum is zero, which stands for none.
std::string ValkeyFileOf(const std::string& records) {
  return "VALKEY080" + records + rdb::Byte(255) + std::string(8, '\0');
}

std::string SlotImportRecord() {
  return rdb::Byte(243) + rdb::String(std::string(40, 'a')) + rdb::Length(1) + rdb::Length(5) +
         rdb::Length(9000);
}

Outcome InspectBytes(const std::string& contents) {
  const TemporaryDirectory directory;
  return RunProgram({ToolProgram(), "inspect", directory.Write("some.file", contents)});
}

TEST_CASE("Records that no key needs are skipped and named", "[files][import]") {
  const auto [dump, named] = GENERATE(table<std::string, std::string>({
      {rdb::File(12, ModuleRecord() + kPlainKey + ModuleRecord()), "the module ReJSON-RL"},
      {rdb::File(14, KeyMetadataRecord(/*optional=*/true) + kPlainKey), "key metadata ABCD"},
      {ValkeyFileOf(SlotImportRecord() + kPlainKey), "import of cluster slots"},
  }));
  Imported imported(dump);
  CHECK(imported.client("GET k") == "'v'");
  CHECK_THAT(imported.server.Log(), Contains("The import leaves out") && Contains(named));
  CHECK_THAT(InspectBytes(dump).output, Contains(named));
}

TEST_CASE("A key whose metadata is not optional is refused", "[files][import]") {
  CheckImportFails(kRdbFile, rdb::File(14, KeyMetadataRecord(/*optional=*/false) + kPlainKey),
                   Contains("the key \"k\" in database 0 holds a module's metadata, ABCD"));
  const Server server;
  const auto restore = [&](bool optional) {
    const std::string value = KeyMetadataRecord(optional) + rdb::Byte(0) + rdb::String("v");
    return server.Connect().Call({"RESTORE", "k", "0", rdb::Payload(value, 14)});
  };
  CHECK(restore(false) == "-ERR Bad data format");
  CHECK(restore(true) == "+OK");
}

TEST_CASE("Redis reads key metadata as these tests write it", "[referees][import]") {
  const TemporaryDirectory directory;
  directory.Write(kRdbFile, rdb::File(14, KeyMetadataRecord(/*optional=*/true) + kPlainKey));
  const Server redis = StartPeer(PeerKind::kRedis8, InDirectory(directory));
  CHECK(redis.Connect()("GET k") == "'v'");
  CHECK_THAT(redis.Log(), Contains("'ABCD'"));
}

TEST_CASE("Versions that are not known yet are tried", "[files][import]") {
  const int version = GENERATE(15, 81);
  Imported imported(rdb::File(version, kPlainKey));
  CHECK(imported.client("GET k") == "'v'");
  CHECK(imported.client.Call({"RESTORE", "other", "0",
                              rdb::Payload(rdb::Byte(0) + rdb::String("v"), version)}) == "+OK");
}

TEST_CASE("A key of a type that Spillway lacks is named, with a way round", "[referees][import]") {
  const Server redis = StartPeer(PeerKind::kRedis8);
  Client theirs = redis.Connect();
  RunAll(theirs, {"SET k v", "SELECT 2", "VADD odd VALUES 2 1 1 e"});
  CheckImportFails(kRdbFile, SavedRdb(theirs),
                   Contains("the key \"odd\" in database 2 holds a module's data") &&
                       Contains("of the type vectorset") && Contains("delete"));
  RunAll(theirs, {"DEL odd"});
  CHECK(Imported(SavedRdb(theirs)).client("GET k") == "'v'");
}

TEST_CASE("An RDB file of a cluster's node imports", "[referees][import]") {
  const ReservedPort bus;
  const Server node =
      StartPeer(GENERATE(PeerKind::kRedis8, PeerKind::kValkey9),
                {"--cluster-enabled", "yes", "--cluster-port", std::to_string(bus.number())});
  Client theirs = node.Connect();
  RunAll(theirs, {"CLUSTER ADDSLOTSRANGE 0 16383"});
  REQUIRE(WaitUntil([&] { return theirs("SET a 1") == "+OK"; }));
  RunAll(theirs, {"SET b 2 EX 1000"});
  CHECK(Imported(SavedRdb(theirs)).client("MGET a b") == "['1', '2']");
}

TEST_CASE("inspect says what another program's file is", "[files][tools]") {
  const Server redis = DebuggableRedis();
  Client theirs = redis.Connect();
  RunAll(theirs, {"MSET a 1 b 2", "SELECT 4", "SADD s m"});
  const Outcome dump = InspectBytes(SavedRdb(theirs));
  CHECK(dump.status == 0);
  CHECK_THAT(dump.output, Contains("an RDB file of version") &&
                              Contains("Redis " + theirs.Info("redis_version")) &&
                              Contains("keys:            3") && Contains("db4:           1"));
  CHECK_THAT(InspectBytes(Encode({"SET", "k", "v"})).output,
             Contains("an append-only file") && Contains("commands:        1"));
  const Outcome cut = InspectBytes(SavedRdb(theirs).substr(0, 60));
  CHECK(cut.status != 0);
  CHECK_THAT(cut.output, Contains("an RDB file of version") && Contains("cut short"));
}

}  // namespace
}  // namespace spillway::compat
