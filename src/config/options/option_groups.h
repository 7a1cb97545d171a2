#pragma once

#include <string>
#include <tuple>
#include <vector>

#include "base/sync/relaxed.h"
#include "config/options.h"
#include "config/server_parts.h"

namespace spillway {

// The groups of rows that DeclareOptions takes from the files of this folder.
std::vector<Option> ConnectionOptions();
std::vector<Option> TlsOptions();
std::vector<Option> AclOptions();
std::vector<Option> LogOptions();
std::vector<Option> CommandLogOptions();
std::vector<Option> MonitoringOptions();
std::vector<Option> PersistenceOptions();
std::vector<Option> ReplicationOptions();
std::vector<Option> MemoryOptions();
std::vector<Option> MemoryPressureOptions();
std::vector<Option> RemoteOptions();
// Options of Redis and Valkey that accept any value of their type, and have no effect here.
std::vector<Option> InertOptions();
// Options for features that this server lacks. They accept only "off", since ignoring another
// value would break a promise.
std::vector<Option> LackingOptions();

// The rest of this file makes the effects that the rows are written with.

inline OptionEffect AtStart() { return {OptionEffect::Kind::kAtStart}; }
inline OptionEffect Protected() { return {OptionEffect::Kind::kProtected}; }

// For an option that the running server may refuse.
inline OptionEffect Live(absl::Status (*apply)(ServerParts&, const OptionValue&)) {
  return {OptionEffect::Kind::kLive, apply};
}

inline OptionEffect Live(void (*apply)(ServerParts&, const OptionValue&)) {
  return {OptionEffect::Kind::kLive, [apply](ServerParts& server, const OptionValue& value) {
            apply(server, value);
            return absl::OkStatus();
          }};
}

// Returns the server's one object of type Part, which holds an option's field.
template <typename Part>
Part& PartOf(ServerParts& server) {
  Services& services = server.services;
  EngineSettings& engine = services.engine.settings();
  return std::get<Part&>(
      std::tie(server.network.settings, server.network.tls.settings(), server.remote.settings(),
               server.replication.settings(), server.persistence.settings(),
               server.persistence.file_settings(), engine, engine.packing, services.settings,
               services.replication_state, services.tracking, services.command_logs,
               services.latency, services.stats, services.users, services.denials));
}

inline void StoreOption(const OptionValue& value, std::string& field) { field = value.text; }
inline void StoreOption(const OptionValue& value, SharedText& field) { field.set(value.text); }
template <typename T>
void StoreOption(const OptionValue& value, T& field) {
  field = static_cast<T>(value.number);
}
template <typename T>
void StoreOption(const OptionValue& value, Relaxed<T>& field) {
  field = static_cast<T>(value.number);
}

// For an option that only has to be stored: Live(&NetworkSettings::timeout).
template <typename Field, typename Part>
OptionEffect Live(Field Part::* field) {
  return {OptionEffect::Kind::kLive, [field](ServerParts& server, const OptionValue& value) {
            StoreOption(value, PartOf<Part>(server).*field);
            return absl::OkStatus();
          }};
}

// The same for an option that CONFIG SET cannot change.
template <typename Field, typename Part>
OptionEffect AtStart(Field Part::* field) {
  return {OptionEffect::Kind::kAtStart, Live(field).apply};
}

}  // namespace spillway
