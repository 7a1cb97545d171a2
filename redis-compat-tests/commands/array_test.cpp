// Arrays between servers. families/arrays.cpp has their commands, and random writes of that family
// pass through files and links in replication/random_referees_test.cpp.

#include <string>

#include <catch2/catch.hpp>
#include <fmt/format.h>

#include "base/random.h"
#include "fixtures/peers.h"
#include "fixtures/rdb_bytes.h"
#include "fixtures/replication.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

// Every form in which Redis stores an element, and the edges between them.
Command ArrayOfEveryForm() {
  Command command = {"ARSET", "a", "3", "", "1234567", "abcdefg", "abcdefgh", "-0", "01", "-0.0"};
  command.insert(command.end(), {"2305843009213693951", "2305843009213693952", "1.50", "1e5", "inf",
                                 "-2305843009213693952", "-2305843009213693953", "10.0"});
  Random random(1);
  for (int i = 0; i < 2000; ++i) {
    command.push_back(fmt::format("{}.{:0{}}", random.Below(uint64_t{1} << i % 50),
                                  random.Below(1000), random.Below(7)));
    command.push_back(fmt::format("{}000.0", 1 + random.Below(uint64_t{1} << i % 64)));
  }
  return command;
}

TEST_CASE("An array has Redis's payload and digest", "[referees][arrays]") {
  const std::string cursor = GENERATE("0", "70000", "18446744073709551615");
  const Server redis = StartPeer(PeerKind::kRedis8, {"--rdbcompression", "no"});
  const Server spillway({"--enable-debug-command", "yes"});
  Client theirs = redis.Connect();
  Client ours = spillway.Connect();
  for (Client* client : {&theirs, &ours})
    PipelineAll(*client,
                {ArrayOfEveryForm(), {"ARSET", "a", "5000", "x"}, {"ARSEEK", "a", cursor}});
  const std::string payload = theirs("DUMP a").text;
  const bool same_payload = ours("DUMP a").text == payload;
  CHECK(same_payload);
  CHECK(ours.Call({"RESTORE", "a", "0", payload, "REPLACE"}) == "+OK");
  for (const char* line : {"DEBUG DIGEST", "ARNEXT a", "AROP a 20 9999 SUM"})
    CHECK(ours(line) == theirs(line));
  for (const char* field : {"count", "len", "next-insert-index", "slices", "slice-size"})
    CHECK(ours("ARINFO a").Field(field) == theirs("ARINFO a").Field(field));
}

TEST_CASE("RESTORE refuses a malformed array", "[arrays]") {
  using rdb::Length;
  const Server server;
  Client client = server.Connect();
  const auto restore = [&](const std::string& contents) {
    return client.Call({"RESTORE", "a", "0", rdb::Payload(rdb::Byte(28) + contents, 14)});
  };
  const std::string one = Length(1) + Length(0);
  const std::string element = Length(5) + Length(3) + rdb::String("x");
  for (const std::string& contents : {
           Length(0) + Length(0),
           Length(UINT64_MAX) + Length(0) + element,
           Length(1) + Length(2) + element,
           Length(1) + Length(1) + Length(UINT64_MAX) + element,
           one + Length(UINT64_MAX) + Length(3) + rdb::String("x"),
           one + Length(5) + Length(4) + rdb::String("x"),
           one + Length(5) + Length(3) + rdb::String("not short"),
           one + Length(5) + Length(1) + "short",
       }) {
    CHECK(restore(contents) == "-ERR Bad data format");
  }
  CHECK(restore(one + element) == "+OK");
}

void CheckReplicaWaitsOutArrays(PeerKind kind) {
  const Server primary;
  const Server replica = StartPeer(kind);
  Client client = primary.Connect();
  RunAll(client, {"SET k old"});
  Replicate(replica, primary);
  // A large value takes another way into an RDB file.
  const std::string value(GENERATE(1, 1 << 20), 'x');
  PipelineAll(client, {{"MULTI"}, {"SET", "k", "new"}, {"ARSET", "a", "0", value}, {"EXEC"}});
  CHECK(ComesToLog(primary, "a key has the type array, which "));
  CHECK(ComesToLog(primary, "the key \"a\" in database 0 has the type array, which "));
  CHECK(InfoOf(replica, "master_link_status") == "down");
  CHECK(replica.Connect()("GET k") == "'old'");

  RunAll(client, {"DEL a"});
  AwaitLink(replica);
  AwaitCatchUp(replica, primary);
  CHECK(replica.Connect()("GET k") == "'new'");
  CHECK(client.Info("sync_partial_ok") == "0");
}

TEST_CASE("Redis 7.0 is refused as a replica while there are arrays", "[arrays]") {
  CheckReplicaWaitsOutArrays(PeerKind::kDebianRedis);
}

TEST_CASE("Valkey is refused as a replica while there are arrays", "[referees][arrays]") {
  CheckReplicaWaitsOutArrays(PeerKind::kValkey9);
}

}  // namespace
}  // namespace spillway::compat
