// Random writes of every command pass to and from Redis 8.8 and Valkey 9.1, by links and by files.

#include <algorithm>
#include <filesystem>
#include <map>

#include <catch2/catch.hpp>
#include <fmt/format.h>

#include "families/valkey.h"
#include "fixtures/peers.h"
#include "fixtures/rdb_files.h"
#include "fixtures/replication.h"
#include "harness/run_settings.h"
#include "replication/random_writer.h"

namespace spillway::compat {
namespace {

std::vector<Family> FamiliesForReferees() {
  std::vector<Family> families = FamiliesWithChance();
  families.push_back(ValkeyFamily());
  families.push_back({.name = "fleeting",
                      .rules = {
                          {"HSETEX <key> PX <1..20> FIELDS #(f<0..3> 1){1,2}", kExact, 3, false},
                          {"HINCRBYFLOAT <key> f<0..3> 0.5", kExact, 3, false},
                          {"HGETEX <key> (PERSIST|PX <1..20>) FIELDS 1 f<0..3>", kExact, 2, false},
                      }});
  return families;
}

std::vector<std::string> UnsuitableFor(PeerKind kind) {
  if (kind != PeerKind::kValkey9) return {};
  return {
      // Valkey has no arrays.
      "ar*",
      // It cannot take a pending entry from its owner once the entry itself is deleted.
      "xnack *",
  };
}

// Consumers' times are each server's own.
std::string DescribeStream(Client& client, const std::string& key) {
  const Reply stream = client.Call({"XINFO", "STREAM", key, "FULL", "COUNT", "0"});
  if (stream.is_error()) return stream.text;
  std::string text;
  for (const char* field :
       {"entries", "last-generated-id", "max-deleted-entry-id", "entries-added"})
    text += stream.Field(field).ToString();
  for (const Reply& group : stream.Field("groups").elements) {
    for (const char* field : {"name", "last-delivered-id", "pending"})
      text += group.Field(field).ToString();
  }
  return text;
}

// Only Valkey has later ones, and Spillway shortens those.
constexpr int64_t kLatestFieldExpiry = (int64_t{1} << 46) - 1;

std::string DescribeValue(Client& client, const std::string& key) {
  const std::string type = client.Call({"TYPE", key}).text;
  if (type == "stream") return DescribeStream(client, key);
  if (type == "string") return client.Call({"GET", key}).ToString();
  if (type == "list") return client.Call({"LRANGE", key, "0", "-1"}).ToString();
  if (type == "zset") return client.Call({"ZRANGE", key, "0", "-1", "WITHSCORES"}).ToString();
  if (type == "array") {
    return client.Call({"ARSCAN", key, "0", "18446744073709551614"}).ToString() +
           client.Call({"ARNEXT", key}).ToString();
  }
  Command names = client.Call({type == "set" ? "SMEMBERS" : "HKEYS", key}).Texts();
  std::ranges::sort(names);
  std::string text = fmt::format("{} {}", type, fmt::join(names, " "));
  if (type != "hash") return text;
  text += client.Call(Joined({"HMGET", key}, names)).ToString();
  const Command ask = Joined({"HPEXPIRETIME", key, "FIELDS", std::to_string(names.size())}, names);
  for (const Reply& time : client.Call(ask).elements) {
    if (time.type == ':') text += fmt::format(" {}", std::min(time.integer(), kLatestFieldExpiry));
  }
  return text;
}

// By commands that all three servers have.
std::vector<std::string> DescribeContents(const Server& server) {
  Client client = server.Connect();
  std::vector<std::string> lines;
  for (const Reply& library : client("FUNCTION LIST WITHCODE").elements)
    lines.push_back(library.Field("library_code").text);
  for (int db = 0; db < 16; ++db) {
    client.Call({"SELECT", std::to_string(db)});
    for (const std::string& key : client("KEYS *").Texts()) {
      lines.push_back(fmt::format("{} {} until {}: {}", db, key,
                                  client.Call({"PEXPIRETIME", key}).text,
                                  DescribeValue(client, key)));
    }
  }
  std::ranges::sort(lines);
  return lines;
}

void CheckSameContents(const Server& copy, const Server& original) {
  CheckDescriptionsAgree([&] { return DescribeContents(copy); },
                         [&] { return DescribeContents(original); });
}

const size_t kRefereeCommands = ChosenCommandCount(12'000);
constexpr size_t kRefereeRound = 1000;

TEST_CASE("Spillway and a referee follow each other under random writes",
          "[referees][replication]") {
  const PeerKind kind = GENERATE(PeerKind::kRedis8, PeerKind::kValkey9);
  const bool referee_leads = GENERATE(true, false);
  CAPTURE(TargetName(kind), referee_leads);
  const Server referee = StartPeer(kind);
  const Server spillway;
  const Server& primary = referee_leads ? referee : spillway;
  const Server& replica = referee_leads ? spillway : referee;
  RandomWriter writer(primary, FamiliesForReferees(), UnsuitableFor(kind));
  writer.Write(kRefereeCommands / 4);
  ReplicateUnderWrites(replica, primary, writer);
  for (size_t done = 0; done < kRefereeCommands; done += kRefereeRound) {
    writer.Write(kRefereeRound);
    INFO(replica.Log());
    AwaitCatchUp(replica, primary);
    CheckSameContents(replica, primary);
  }
  INFO(replica.Log());
  CHECK(InfoOf(primary, "sync_full") == "1");
  CHECK_THAT(replica.Log(), !Catch::Contains("CRITICAL"));
}

// A referee's replay of its own append-only file does not restore every stream, and there Spillway
// may have either result.
void CheckLogImports(PeerKind kind, const Server& referee) {
  const auto with_copy_of_log = [&](const TemporaryDirectory& directory) {
    std::filesystem::copy(referee.directory().PathOf("appendonlydir"),
                          directory.PathOf("appendonlydir"));
    return InDirectory(directory, {"--appendonly", "yes"});
  };
  const TemporaryDirectory theirs;
  const TemporaryDirectory ours;
  const Server replayed = StartPeer(kind, with_copy_of_log(theirs));
  const Server imported(with_copy_of_log(ours));
  const auto describe_referee = [&] {
    std::map<std::string, std::string> by_key;
    const std::vector<std::string> wanted = DescribeContents(imported);
    for (const Server* server : {&replayed, &referee}) {
      for (const std::string& line : DescribeContents(*server)) {
        std::string& chosen = by_key[line.substr(0, line.find(" until "))];
        if (!std::ranges::binary_search(wanted, chosen)) chosen = line;
      }
    }
    std::vector<std::string> lines;
    lines.reserve(by_key.size());
    for (const auto& [key, line] : by_key) lines.push_back(line);
    std::ranges::sort(lines);
    return lines;
  };
  CheckDescriptionsAgree([&] { return DescribeContents(imported); }, describe_referee);
}

TEST_CASE("A referee's files import, and return, after random writes", "[referees][files]") {
  const PeerKind kind = GENERATE(PeerKind::kRedis8, PeerKind::kValkey9);
  const std::string preamble = GENERATE("yes", "no");
  CAPTURE(TargetName(kind), preamble);
  const Server referee = StartPeer(
      kind, {"--appendonly", "yes", "--appendfsync", "no", "--aof-use-rdb-preamble", preamble});
  Client client = referee.Connect();
  RandomWriter writer(referee, FamiliesForReferees(), UnsuitableFor(kind));
  writer.Write(kRefereeCommands / 2);
  Compact(client);
  writer.Write(kRefereeCommands / 2);

  Imported imported(SavedRdb(client));
  CheckSameContents(imported.server, referee);
  const TemporaryDirectory back;
  back.Write(kRdbFile, SavedRdb(imported.client));
  CheckSameContents(StartPeer(kind, InDirectory(back)), referee);
  CheckLogImports(kind, referee);
}

}  // namespace
}  // namespace spillway::compat
