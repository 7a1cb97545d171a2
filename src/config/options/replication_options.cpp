// The options that concern primaries and replicas.

#include "base/text/text.h"
#include "config/options/option_groups.h"
#include "replication/replication.h"

namespace spillway {
namespace {

// Good replicas are also counted periodically, but a write that follows CONFIG SET must see the
// change at once.
template <Relaxed<int64_t> ReplicationSettings::* Field>
void ApplyReplicaQuorum(ServerParts& server, const OptionValue& value) {
  server.replication.settings().*Field = value.number;
  server.replication.hub().ReviewGoodReplicas();
}

// Parses `replicaof`. The value's number is the port.
absl::StatusOr<OptionValue> ParsePrimary(std::string_view text, const OptionValue&) {
  if (text.empty() || EqualsIgnoreCase(text, "no one")) return OptionValue();
  const size_t space = text.find(' ');
  const int64_t port = ParseInteger(text.substr(space + 1)).value_or(-1);
  if (space == 0 || space == std::string_view::npos || !IsPlainHost(text.substr(0, space)) ||
      port < 0 || port > UINT16_MAX) {
    return Error("it takes a host and a port, with a space between them");
  }
  return OptionValue{std::string(text), port};
}

}  // namespace

std::vector<Option> ReplicationOptions() {
  using Settings = ReplicationSettings;
  using enum PropagationErrorBehavior;
  const OptionType seconds = ClampedOption(1, INT32_MAX);
  const OptionType count = ClampedOption(0, INT32_MAX);
  return {
      {"replicaof", OptionType{"host port", ParsePrimary, /*many_words=*/true}, "", AtStart(),
       "The primary to follow. The command REPLICAOF changes it.", "slaveof"},
      {"masteruser", Secret(TextOption("name")), "", Live(&Settings::masteruser),
       "The user that a replica logs in to its primary as, if not the default one.", "primaryuser"},
      {"masterauth", Secret(WordsOption("password")), "", Live(&Settings::masterauth),
       "The password that it logs in with.", "primaryauth"},
      {"bind-source-addr", TextOption("address"), "", Live(&Settings::bind_source_addr),
       "The address from which a replica connects to its primary, if not the kernel's choice."},
      {"replica-read-only", YesNoOption(), "yes", Live(&ReplicationState::replica_read_only),
       "Makes a replica refuse its clients' writes.", "slave-read-only"},
      {"replica-serve-stale-data", YesNoOption(), "yes",
       Live(&ReplicationState::replica_serve_stale_data),
       "Lets a replica answer while it has no link to its primary.", "slave-serve-stale-data"},
      {"replica-ignore-maxmemory", YesNoOption(), "yes",
       Live(&EngineSettings::replica_ignore_maxmemory),
       "Keeps a replica from evicting keys by itself. It still spills.", "slave-ignore-maxmemory"},
      {"replica-priority", count, "100", Live(&Settings::replica_priority),
       "Sentinel promotes the replica with the lowest, but none with 0.", "slave-priority"},
      {"replica-announced", YesNoOption(), "yes", Live(&Settings::replica_announced),
       "Lets Sentinel tell clients of this replica."},
      {"replica-announce-ip", TextOption("host"), "", Live(&Settings::replica_announce_ip),
       "Where others reach this replica, if not at the address that it connects from.",
       "slave-announce-ip"},
      {"replica-announce-port", ClampedOption(0, UINT16_MAX), "0",
       Live(&Settings::replica_announce_port), "The same for its port, or 0.",
       "slave-announce-port"},
      {"propagation-error-behavior",
       ChoiceOption(
           {{"ignore", kIgnore}, {"panic", kPanic}, {"panic-on-replicas", kPanicOnReplicas}}),
       "ignore", Live(&Settings::propagation_error_behavior),
       "With either form of panic, a replica exits when a command of its primary's fails."},
      {"repl-backlog-size", BytesOption(), "1mb", Live(&Settings::repl_backlog_size),
       "How much of the stream is kept for replicas that reconnect."},
      {"repl-backlog-ttl", count, "3600", Live(&Settings::repl_backlog_ttl),
       "Seconds without a replica after which a primary stops keeping it, or 0 for never."},
      {"repl-ping-replica-period", seconds, "10", Live(&Settings::repl_ping_replica_period),
       "Seconds between a primary's pings.", "repl-ping-slave-period"},
      {"repl-timeout", seconds, "60", Live(&Settings::repl_timeout),
       "Seconds of silence after which either end gives up a link."},
      {"min-replicas-to-write", count, "0",
       Live(ApplyReplicaQuorum<&Settings::min_replicas_to_write>),
       "A primary refuses writes while fewer replicas are in touch.", "min-slaves-to-write"},
      {"min-replicas-max-lag", count, "10",
       Live(ApplyReplicaQuorum<&Settings::min_replicas_max_lag>),
       "Seconds for which a silent replica still counts as in touch.", "min-slaves-max-lag"},
      {"shutdown-timeout", count, "10", Live(&Settings::shutdown_timeout),
       "Seconds for which a stopping primary waits for its replicas to catch up."},
  };
}

}  // namespace spillway
