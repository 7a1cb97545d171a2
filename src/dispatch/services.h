#pragma once

#include <cstdint>

#include "acl/denial_log.h"
#include "acl/users.h"
#include "base/latency.h"
#include "base/sync/relaxed.h"
#include "blocking/wait_queues.h"
#include "blocking/watches.h"
#include "command/command_table.h"
#include "dispatch/busy_script.h"
#include "dispatch/replication_state.h"
#include "engine/engine.h"
#include "pubsub/broker.h"
#include "pubsub/monitors.h"
#include "pubsub/notifications.h"
#include "session/client_pause.h"
#include "session/client_registry.h"
#include "stats/command_log.h"
#include "stats/command_stats.h"
#include "stats/info_sections.h"
#include "tracking/trackers.h"

namespace spillway {

// Redis options of these names, which may be changed while the server runs.
struct CommandSettings {
  Relaxed<int64_t> proto_max_bulk_len = int64_t{512} << 20;
  Relaxed<NotificationFilter> notify_keyspace_events;
  Relaxed<Millis> busy_reply_threshold = 5000;
  Relaxed<size_t> script_memory_limit = size_t{256} << 20;  // not one of Redis's
  SharedText availability_zone;
};

// What all dispatchers share. It starts with the commands of this layer in its table.
struct Services {
  explicit Services(Engine& keyspace);

  // With what the script that it names declares of itself. Too slow for every request.
  CommandFlags FlagsOf(const Command& command, Args args) const {
    return command.has(kRunsScript) ? flags_of_script(command, args) : command.flags;
  }

  Engine& engine;
  CommandSettings settings;
  CommandTable commands;
  ClientRegistry clients;
  ClientPause pause;
  ReplicationState replication_state;
  Watches watches;
  WaitQueues waits;
  Broker broker;
  Tracking tracking{engine, broker, clients};
  Monitors monitors;
  CommandLogs command_logs;
  LatencyMonitor latency{engine.clock()};
  CommandStats stats;
  InfoSections info;
  Users users{commands, clients, broker};
  DenialLog denials;
  BusyScript busy;
  std::function<CommandFlags(const Command&, Args)> flags_of_script;
  // If it is set, it replies to FLUSHALL, once the keys are gone.
  std::function<absl::Status(Call&)> finish_flushall;
};

}  // namespace spillway
