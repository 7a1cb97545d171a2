// The metrics port of the built server.

#include <set>

#include <catch2/catch.hpp>

#include "fixtures/items.h"
#include "fixtures/remote_memory.h"
#include "fixtures/scrape.h"
#include "fixtures/small_disk.h"
#include "harness/project.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;
using Catch::StartsWith;

double InfoFigure(Client& client, std::string_view field) {
  return static_cast<double>(InfoNumber(client, field));
}

TEST_CASE("Metrics count the commands of every thread, and not the scrapes", "[metrics]") {
  const MeteredServer metered({"--maxmemory", "64mb"});
  Client client = metered.server.Connect();
  Client other = metered.server.Connect();
  client.Pipeline({{"SET", "a", "x"}, {"SELECT", "3"}, {"SET", "b", "1", "EX", "1000"}, {"GET"}});
  other.Pipeline(std::vector<Command>(1000, {"GET", "a"}));
  client.Pipeline({{"GET", "none"}, {"LPOP", "b"}, {"CLIENT", "ID"}});
  metered.Metrics();

  const Scrape scrape = metered.Metrics();
  for (const auto& [series, value] : std::map<std::string, double>{
           {R"(commands_total{command="get"})", 1001},
           {R"(commands_total{command="client|id"})", 1},
           {R"(commands_rejected_total{command="get"})", 1},
           {R"(commands_failed_total{command="lpop"})", 1},
           {R"(command_duration_seconds_count{command="get"})", 1001},
           {R"(command_duration_seconds_bucket{command="get",le="+Inf"})", 1001},
           {R"(db_keys{db="0"})", 1},
           {R"(db_expiring_keys{db="0"})", 0},
           {R"(db_expiring_keys{db="3"})", 1},
           {"error_replies_total", 2},
           {"keyspace_hits_total", 1000},
           {"keyspace_misses_total", 1},
           {"memory_limit_bytes", 64 << 20},
           {"persistence_enabled", 0},
           {"connections_accepted_total", 3},  // one saw the server start
       }) {
    CAPTURE(series);
    CHECK(scrape["spillway_" + series] == value);
  }
  CHECK_THAT(scrape.text, !Contains("\"info\"") && !Contains("remote") && !Contains("file_size"));
}

TEST_CASE("A slow command is in the bucket of the time that the slow log gives it", "[metrics]") {
  const MeteredServer metered({"--slowlog-log-slower-than", "0"});
  Client client = metered.server.Connect();
  client.Call({"MSET", "a", std::string(500, 'a'), "b", std::string(500, 'b')});
  client("LCS a b LEN");
  const double seconds = static_cast<double>(client("SLOWLOG GET 1")[0][2].integer()) / 1e6;
  const Scrape scrape = metered.Metrics();
  CHECK(scrape[R"(spillway_command_duration_seconds_sum{command="lcs"})"] == seconds);
  const std::string bucket = R"(spillway_command_duration_seconds_bucket{command="lcs",le=")";
  int buckets = 0;
  for (const auto& [series, count] : scrape.samples) {
    if (!series.starts_with(bucket)) continue;
    ++buckets;
    CHECK(count == (seconds <= std::stod(series.substr(bucket.size())) ? 1 : 0));
  }
  CHECK(buckets == 24);

  client("CONFIG SET latency-tracking no");
  CHECK_THAT(metered.Metrics().text, !Contains("command_duration"));
}

TEST_CASE("Metrics follow eviction", "[metrics]") {
  const MeteredServer metered({"--maxmemory", "2mb", "--maxmemory-policy", "allkeys-lru"});
  Client client = metered.server.Connect();
  WriteItems(client, 0, 400, 10'000);
  const Scrape scrape = metered.Metrics();
  CHECK(scrape["spillway_evicted_keys_total"] > 100);
  CHECK(scrape["spillway_evicted_keys_total"] + scrape["spillway_hot_keys"] == 400);
  CHECK(scrape["spillway_memory_dataset_bytes"] >= 10'000 * scrape["spillway_hot_keys"]);
}

TEST_CASE("Metrics follow the data file", "[metrics]") {
  const MeteredServer metered(AllCold(Lasting({"--appendfsync", "always"})));
  Client client = metered.server.Connect();
  WriteItems(client, 0, 100, 20'000);
  ExpectItems(client, 0, 100, 20'000);
  Compact(client);
  const Scrape scrape = metered.Metrics();
  CHECK(scrape["spillway_persistence_enabled"] == 1);
  CHECK(scrape["spillway_file_compactions_total"] == 1);
  CHECK(scrape["spillway_file_live_bytes"] > 100 * 20'000);
  CHECK(scrape["spillway_file_sync_duration_seconds_sum"] > 0);
  CHECK(scrape["spillway_cold_keys"] > 0);
  CHECK(scrape["spillway_fetches_total"] == InfoFigure(client, "fetches"));
  CHECK(scrape["spillway_file_fetch_duration_seconds_count"] >= scrape["spillway_fetches_total"]);
  client("CONFIG RESETSTAT");
  CHECK(metered.Metrics()["spillway_file_fetch_duration_seconds_count"] == 0);
}

TEST_CASE("Metrics follow a memory node, and the manual lists them all", "[metrics]") {
  FullyMeteredServer full;
  const std::string node = "{node=\"" + full.node.address() + "\"}";
  const Scrape scrape = full.metered.Metrics();
  CHECK(scrape["spillway_remote_node_up" + node] == 1);
  CHECK(scrape["spillway_remote_node_capacity_bytes" + node] == 64 << 20);
  CHECK(scrape["spillway_remote_node_reads_total" + node] > 0);
  CHECK(scrape["spillway_remote_fetch_duration_seconds_count"] > 0);

  std::set<std::string> served;
  std::set<std::string> documented;
  const auto collect = [](const std::string& text, const std::string& start, auto& names) {
    for (std::string& line : LinesOfText(text)) {
      if (!line.starts_with(start)) continue;
      line.erase(0, start.size());
      names.insert(line.substr(0, line.find_first_of(" `{")));
    }
  };
  collect(scrape.text, "# TYPE spillway_", served);
  const MeteredServer replica(
      {"--replicaof", "127.0.0.1", std::to_string(full.metered.server.port())});
  collect(replica.Metrics().text, "# TYPE spillway_", served);
  collect(ReadFile(ProjectPath("docs/monitoring.md")), "| `spillway_", documented);
  CHECK(served == documented);

  full.node.Stop(SIGKILL);
  CHECK(WaitUntil([&] { return full.metered.Metrics()["spillway_remote_node_up" + node] == 0; }));
  CHECK_THAT(full.metered.Health(), StartsWith("HTTP/1.1 200"));
}

TEST_CASE("Metrics need no password and no command, and give no secret away", "[metrics]") {
  const MeteredServer metered(
      Lasting({"--requirepass", "secret1", "--rename-command", "set", "secret2", "--rename-command",
               "info", "", "--datafilename", "secret3"}));
  Client client = metered.server.Connect();
  RunAll(client, {"AUTH secret1", "secret2 secret4 secret5", "CLIENT SETNAME secret6"});
  client("secret7");
  client("CLIENT PAUSE 100000 ALL");
  const Scrape scrape = metered.Metrics();
  CHECK(scrape[R"(spillway_commands_total{command="set"})"] == 1);
  CHECK_THAT(scrape.text, !Contains("secret") && !Contains(metered.server.directory().path()));
}

TEST_CASE("/health fails for as long as the disk is full", "[metrics]") {
  const SmallDisk disk(/*try_to_mount=*/true);
  const MeteredServer metered(Lasting({"--dir", disk.path()}));
  disk.Confine(metered.server);
  CHECK_THAT(metered.Health(), StartsWith("HTTP/1.1 200") && Catch::EndsWith("\r\n\r\nok\n"));
  CHECK(metered.Metrics()["spillway_file_writable"] == 1);
  Client client = metered.server.Connect();
  for (int item = 0; !client.Call({"SET", ItemKey(item), ItemValue(item, 20'000)}).is_error();) {
    REQUIRE(++item < 1000);
  }
  CHECK_THAT(metered.Health(), StartsWith("HTTP/1.1 503"));
  CHECK(metered.Metrics()["spillway_file_writable"] == 0);
  disk.Enlarge(metered.server);
  CHECK(WaitUntil([&] { return metered.Health().starts_with("HTTP/1.1 200"); }));
}

TEST_CASE("The metrics port holds up no stop, and a taken one stops the start", "[metrics]") {
  MeteredServer metered;
  const std::string port = std::to_string(metered.metrics_port.number());
  CHECK_THROWS_WITH(Server({"--metrics-port", port}),
                    Contains("metrics-port: Could not listen on 127.0.0.1:" + port));
  Client stalled(metered.metrics_port.number());
  stalled.SendBytes("GET /met");
  CHECK(metered.server.Stop() == 0);
  metered.server.Start();
  CHECK_THAT(metered.Health(), StartsWith("HTTP/1.1 200"));
}

}  // namespace
}  // namespace spillway::compat
