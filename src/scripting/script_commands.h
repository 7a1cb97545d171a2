#pragma once

#include <memory>

#include "dispatch/dispatcher.h"
#include "scripting/function_registry.h"
#include "scripting/script_cache.h"

namespace spillway {

// The state that the handlers of scripts and functions share.
struct Scripting {
  Scripting(Services& services, Logger& logger) : host(services, logger) {}

  ScriptHost host;
  ScriptCache scripts{host};
  FunctionRegistry functions{host};
};

using SharedScripting = std::shared_ptr<Scripting>;

template <absl::Status (*kHandler)(DispatcherCall&, Scripting&)>
Handler With(const SharedScripting& scripting) {
  return [scripting](DispatcherCall& call) { return kHandler(call, *scripting); };
}

inline constexpr CommandFlags kManagesScripts = kNoScript | kExclusive;
inline constexpr CommandFlags kCallsScript = kManagesScripts | kStale | kSkipMonitor | kRunsScript;

// Shows an EVAL or FCALL to MONITOR now, ahead of the commands that its script runs.
void ShowToMonitors(DispatcherCall& call);

void AddEvalCommands(CommandTable& table, const SharedScripting& scripting);
void AddFunctionCommands(CommandTable& table, const SharedScripting& scripting);

}  // namespace spillway
