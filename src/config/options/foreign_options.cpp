// The options of Redis and Valkey that have no counterpart here. They are known so that the
// configuration files of those servers can be used.

#include <algorithm>
#include <array>
#include <span>

#include "config/options/option_groups.h"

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
    {"dual-channel-replication-enabled", "no"},
    {"dynamic-hz", "yes"},
    {"enable-debug-assert", "no"},
    {"extended-redis-compatibility", "no"},
    {"io-threads-always-active", "no"},
    {"io-threads-do-reads", "no"},
    {"jemalloc-bg-thread", "yes"},
    {"lazyexpire-nested-arbitrary-keys", "yes"},
    {"lazyfree-lazy-eviction", "no"},
    {"lazyfree-lazy-expire", "no"},
    {"lazyfree-lazy-server-del", "no"},
    {"lazyfree-lazy-user-del", "no"},
    {"lazyfree-lazy-user-flush", "no"},
    {"lua-replicate-commands", "yes"},
    {"no-appendfsync-on-rewrite", "no"},
    {"rdb-del-sync-files", "no"},
    {"rdb-save-incremental-fsync", "yes"},
    {"repl-disable-tcp-nodelay", "no"},
    {"repl-diskless-sync", "yes"},
    {"repl-rdb-channel", "yes"},
    {"replica-ignore-disk-write-errors", "no"},
    {"replica-lazy-flush", "no", "slave-lazy-flush"},
    {"set-proc-title", "yes"},
    {"stop-writes-on-bgsave-error", "yes"},
    {"use-exit-on-panic", "no"},
    {"vset-force-single-threaded-execution", "no"},
});

constexpr auto kInertNumbers = std::to_array<ForeignOption>({
    {"active-defrag-cycle-max", "25"},
    {"active-defrag-cycle-min", "1"},
    {"active-defrag-cycle-us", "500"},
    {"active-defrag-max-scan-fields", "1000"},
    {"active-defrag-threshold-lower", "10"},
    {"active-defrag-threshold-upper", "100"},
    {"active-expire-effort", "1"},
    {"cluster-announce-bus-port", "0"},
    {"cluster-announce-client-port", "0"},
    {"cluster-announce-client-tls-port", "0"},
    {"cluster-announce-port", "0"},
    {"cluster-announce-tls-port", "0"},
    {"cluster-blacklist-ttl", "60"},
    {"cluster-compatibility-sample-ratio", "0"},
    {"cluster-databases", "1"},
    {"cluster-manual-failover-timeout", "5000"},
    {"cluster-message-gossip-perc", "10"},
    {"cluster-migration-barrier", "1"},
    {"cluster-node-timeout", "15000"},
    {"cluster-ping-interval", "0"},
    {"cluster-port", "0"},
    {"cluster-replica-validity-factor", "10", "cluster-slave-validity-factor"},
    {"cluster-slot-migration-log-max-len", "1000"},
    {"cluster-slot-migration-max-archived-tasks", "32"},
    {"cluster-slot-migration-sync-buffer-drain-timeout", "60000"},
    {"cluster-slot-migration-write-pause-timeout", "10000"},
    {"events-per-io-thread", "2"},
    {"io-threads", "1"},
    {"key-load-delay", "0"},
    {"list-compress-depth", "0"},
    {"list-max-ziplist-entries", "512"},
    {"list-max-ziplist-value", "64"},
    {"lookahead", "16"},
    {"max-new-connections-per-cycle", "10"},
    {"max-new-tls-connections-per-cycle", "1"},
    {"maxmemory-eviction-tenacity", "10"},
    {"min-io-threads-avoid-copy-reply", "7"},
    {"prefetch-batch-max-size", "16"},
    {"rdb-key-save-delay", "0"},
    {"repl-diskless-sync-delay", "5"},
    {"repl-diskless-sync-max-replicas", "0"},
    {"watchdog-period", "0"},
});

constexpr auto kInertSizes = std::to_array<ForeignOption>({
    {"active-defrag-ignore-bytes", "100mb"},
    {"cluster-link-sendbuf-limit", "0"},
    {"cluster-slot-migration-handoff-max-lag-bytes", "1mb"},
    {"loading-process-events-interval-bytes", "2mb"},
    {"min-string-size-avoid-copy-reply", "16kb"},
    {"min-string-size-avoid-copy-reply-threaded", "64kb"},
    {"rdma-rx-size", "1mb"},
    {"replica-full-sync-buffer-limit", "0"},
});

constexpr auto kInertTexts = std::to_array<ForeignOption>({
    {"aof-rewrite-cpulist", "", "aof_rewrite_cpulist"},
    {"bgsave-cpulist", "", "bgsave_cpulist"},
    {"bio-cpulist", "", "bio_cpulist"},
    {"cluster-announce-client-ipv4", ""},
    {"cluster-announce-client-ipv6", ""},
    {"cluster-announce-hostname", ""},
    {"cluster-announce-human-nodename", ""},
    {"cluster-announce-ip", ""},
    {"cluster-config-file", "nodes.conf"},
    {"cluster-config-save-behavior", "sync"},
    {"cluster-preferred-endpoint-type", "ip"},
    {"cluster-slot-stats-enabled", "no"},
    {"debug-context", ""},
    {"ignore-warnings", ""},
    {"locale-collate", ""},
    {"proc-title-template", "{title} {listen-addr} {server-mode}"},
    {"rdb-version-check", "strict"},
    {"rdma-bind", ""},
    {"rdma-completion-vector", "-1"},
    {"repl-diskless-load", "disabled"},
    {"sanitize-dump-payload", "no"},
    {"server-cpulist", "", "server_cpulist"},
    {"slot-migration-max-failover-repl-bytes", "0"},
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
  add("this server loads no modules", {{"enable-module-command", "no"}});
  add("clients can never change a path", {{"enable-protected-configs", "no"}});
  add("this server marks no packets", {{"socket-mark-id", "0"}});
  add("this server has no cluster mode", {{"cluster-enabled", "no"}});
  add("this server takes no clients over RDMA", {{"rdma-port", "0"}});
  add("this server does not use Multipath TCP", {{"mptcp", "no"}, {"repl-mptcp", "no"}});
  return options;
}

}  // namespace spillway
