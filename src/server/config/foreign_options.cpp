#include "server/config/foreign_options.h"

#include <algorithm>
#include <array>
#include <span>

namespace spillway {
namespace {

struct ForeignOption {
  std::string_view name;
  std::string_view initial;
  std::string_view alias;
};

constexpr auto kInertSwitches = std::to_array<ForeignOption>({
    {"activedefrag", "no"},
    {"activerehashing", "yes"},
    {"always-show-logo", "no"},
    {"aof-disable-auto-gc", "no"},
    {"aof-load-truncated", "yes"},
    {"aof-rewrite-incremental-fsync", "yes"},
    {"aof-timestamp-enabled", "no"},
    {"aof-use-rdb-preamble", "yes"},
    {"cluster-allow-pubsubshard-when-down", "yes"},
    {"cluster-allow-reads-when-down", "no"},
    {"cluster-allow-replica-migration", "yes"},
    {"cluster-replica-no-failover", "no", "cluster-slave-no-failover"},
    {"cluster-require-full-coverage", "yes"},
    {"crash-log-enabled", "yes"},
    {"crash-memcheck-enabled", "yes"},
    {"disable-thp", "yes"},
    {"dynamic-hz", "yes"},
    {"io-threads-do-reads", "no"},
    {"jemalloc-bg-thread", "yes"},
    {"lazyfree-lazy-eviction", "no"},
    {"lazyfree-lazy-expire", "no"},
    {"lazyfree-lazy-server-del", "no"},
    {"lazyfree-lazy-user-del", "no"},
    {"lazyfree-lazy-user-flush", "no"},
    {"lua-replicate-commands", "yes"},
    {"no-appendfsync-on-rewrite", "no"},
    {"rdb-del-sync-files", "no"},
    {"rdb-save-incremental-fsync", "yes"},
    {"rdbchecksum", "yes"},
    {"rdbcompression", "yes"},
    {"repl-disable-tcp-nodelay", "no"},
    {"repl-diskless-sync", "yes"},
    {"replica-ignore-disk-write-errors", "no"},
    {"replica-lazy-flush", "no", "slave-lazy-flush"},
    {"set-proc-title", "yes"},
    {"stop-writes-on-bgsave-error", "yes"},
    {"use-exit-on-panic", "no"},
});

constexpr auto kInertNumbers = std::to_array<ForeignOption>({
    {"active-defrag-cycle-max", "25"},
    {"active-defrag-cycle-min", "1"},
    {"active-defrag-max-scan-fields", "1000"},
    {"active-defrag-threshold-lower", "10"},
    {"active-defrag-threshold-upper", "100"},
    {"active-expire-effort", "1"},
    {"cluster-announce-bus-port", "0"},
    {"cluster-announce-port", "0"},
    {"cluster-announce-tls-port", "0"},
    {"cluster-migration-barrier", "1"},
    {"cluster-node-timeout", "15000"},
    {"cluster-ping-interval", "0"},
    {"cluster-port", "0"},
    {"cluster-replica-validity-factor", "10", "cluster-slave-validity-factor"},
    {"io-threads", "1"},
    {"key-load-delay", "0"},
    {"list-compress-depth", "0"},
    {"list-max-ziplist-entries", "512"},
    {"list-max-ziplist-value", "64"},
    {"max-new-connections-per-cycle", "10"},
    {"max-new-tls-connections-per-cycle", "1"},
    {"maxmemory-eviction-tenacity", "10"},
    {"rdb-key-save-delay", "0"},
    {"repl-diskless-sync-delay", "5"},
    {"repl-diskless-sync-max-replicas", "0"},
    {"watchdog-period", "0"},
});

constexpr auto kInertSizes = std::to_array<ForeignOption>({
    {"active-defrag-ignore-bytes", "100mb"},
    {"cluster-link-sendbuf-limit", "0"},
    {"loading-process-events-interval-bytes", "2mb"},
});

constexpr auto kInertTexts = std::to_array<ForeignOption>({
    {"aof-rewrite-cpulist", "", "aof_rewrite_cpulist"},
    {"bgsave-cpulist", "", "bgsave_cpulist"},
    {"bind-source-addr", ""},
    {"bio-cpulist", "", "bio_cpulist"},
    {"cluster-announce-hostname", ""},
    {"cluster-announce-human-nodename", ""},
    {"cluster-announce-ip", ""},
    {"cluster-config-file", "nodes.conf"},
    {"cluster-preferred-endpoint-type", "ip"},
    {"ignore-warnings", ""},
    {"locale-collate", ""},
    {"oom-score-adj-values", "0 200 800"},
    {"proc-title-template", "{title} {listen-addr} {server-mode}"},
    {"propagation-error-behavior", "ignore"},
    {"repl-diskless-load", "disabled"},
    {"sanitize-dump-payload", "no"},
    {"server-cpulist", "", "server_cpulist"},
    {"syslog-facility", "local0"},
    {"syslog-ident", "redis"},
});

}  // namespace

std::vector<Option> InertOptions() {
  std::vector<Option> options;
  const auto add = [&](const OptionType& type, std::span<const ForeignOption> rows) {
    for (const auto& [name, initial, alias] : rows) {
      options.push_back(
          {name, type, std::string(initial), {OptionEffect::Kind::kInert}, "", alias});
    }
  };
  add(YesNoOption(), kInertSwitches);
  add(CountOption(), kInertNumbers);
  add(BytesOption(), kInertSizes);
  add(WordsOption("text"), kInertTexts);
  std::ranges::sort(options, {}, &Option::name);
  return options;
}

std::vector<Option> LackingOptions() {
  std::vector<Option> options;
  const auto add = [&](std::string_view reason, const std::vector<ForeignOption>& rows) {
    for (const auto& [name, off, alias] : rows) {
      const OptionEffect effect = {OptionEffect::Kind::kLacking};
      options.push_back({name, OnlyOption(off, reason), std::string(off), effect, reason, alias});
    }
  };
  add("this server has no DEBUG command", {{"enable-debug-command", "no"}});
  add("this server loads no modules", {{"enable-module-command", "no"}});
  add("clients can never change a path", {{"enable-protected-configs", "no"}});
  add("this server marks no packets", {{"socket-mark-id", "0"}});
  add("this server has no cluster mode", {{"cluster-enabled", "no"}});
  add("this server evicts no clients", {{"maxmemory-clients", "0"}});
  add("this server leaves its OOM score alone", {{"oom-score-adj", "no"}});
  add("this server logs to logfile only", {{"syslog-enabled", "no"}});
  add("this server does not filter its log", {{"hide-user-data-from-log", "no"}});
  add("this server has one way to stop on a signal",
      {{"shutdown-on-sigint", "default"}, {"shutdown-on-sigterm", "default"}});
  return options;
}

}  // namespace spillway
