// Prometheus's own tools, from Debian.

#include <catch2/catch.hpp>
#include <fmt/core.h>

#include "fixtures/scrape.h"
#include "harness/skip.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

using Catch::Contains;

TEST_CASE("promtool finds no fault in the metrics", "[unpacked][promtool]") {
  const std::optional<std::string> promtool = UnpackedFile("prometheus", "/usr/bin/promtool");
  if (!promtool) return;
  for (const Scrape& scrape : {MeteredServer().Metrics(), FullyMeteredServer().metered.Metrics()}) {
    REQUIRE(scrape["spillway_memory_resident_bytes"] > 0);
    const Outcome outcome = RunProgram({*promtool, "check", "metrics"}, scrape.text);
    CHECK(outcome.output == "");  // NOLINT(readability-container-size-empty): this shows it
    CHECK(outcome.status == 0);
  }
}

bool Listens(uint16_t port) {
  try {
    return !HttpGet(port, "/health").empty();
  } catch (const std::runtime_error&) {
    return false;
  }
}

TEST_CASE("Redis's exporter scrapes the server without an error", "[unpacked][redis-exporter]") {
  const std::optional<std::string> program =
      UnpackedFile("prometheus-redis-exporter", "/usr/bin/prometheus-redis-exporter");
  if (!program) return;
  const Server server({"--requirepass", "secret", "--appendonly", "yes", "--spill-to", "file",
                       "--latency-monitor-threshold", "1", "--slowlog-log-slower-than", "0"});
  Client client = server.Connect();
  client.Pipeline({{"AUTH", "secret"},
                   {"MSET", "a", std::string(3000, 'a'), "b", std::string(3000, 'b')},
                   {"LCS", "a", "b", "LEN"},
                   {"RPUSH", "queue", "1", "2"},
                   {"XADD", "events", "*", "f", "v"},
                   {"XGROUP", "CREATE", "events", "workers", "0"},
                   {"XREADGROUP", "GROUP", "workers", "one", "STREAMS", "events", ">"}});
  const std::string errors_before = client.Info("total_error_replies");

  const ReservedPort port;
  const std::string log = server.directory().PathOf("exporter.log");
  const Process exporter(
      {*program, fmt::format("-redis.addr=redis://127.0.0.1:{}", server.port()),
       fmt::format("-web.listen-address=127.0.0.1:{}", port.number()), "-redis.password=secret",
       "-check-keys=que*", "-check-streams=events", "-count-keys=*", "-export-client-list",
       "-include-system-metrics", "-include-config-metrics"},
      log);
  REQUIRE(WaitUntil([&] { return Listens(port.number()); }));
  const Scrape scrape(port.number());

  CHECK_THAT(ReadFile(log), Contains("level=info") && !Contains("level=err") && !Contains("=warn"));
  CHECK(client.Info("total_error_replies") == errors_before);
  CHECK(scrape["redis_up"] == 1);
  CHECK(scrape[R"(redis_exporter_last_scrape_error{err=""})"] == 0);
  CHECK(scrape[R"(redis_db_keys{db="db0"})"] == 4);
  CHECK(scrape[R"(redis_key_size{db="db0",key="queue"})"] == 2);
  CHECK(scrape[R"(redis_stream_length{db="db0",stream="events"})"] == 1);
  CHECK(scrape[R"(redis_commands_total{cmd="lcs"})"] == 1);
  CHECK(scrape[R"(redis_latency_percentiles_usec{cmd="lcs",quantile="50"})"] >= 1000);
  CHECK(scrape[R"(redis_latency_spike_duration_seconds{event_name="command"})"] >= 0.001);
  CHECK(scrape["redis_slowlog_length"] > 0);
  CHECK(scrape["redis_memory_used_bytes"] > 0);
}

}  // namespace
}  // namespace spillway::compat
