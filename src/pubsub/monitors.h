#pragma once

#include <cstdint>
#include <mutex>
#include <vector>

#include "session/session.h"

namespace spillway {

// The clients that have sent MONITOR. Thread-safe.
class Monitors {
 public:
  void Add(Session& session);
  void Remove(Session& session);

  bool any() const { return any_; }
  // Shows the monitors a command that `client` has just run. Its keys are still locked, so the
  // commands on any one key appear in their true order.
  void Show(const Session& client, const Command& command, Args args, int64_t micros) {
    if (!command.has(kAdmin | kSkipMonitor)) ShowAnyway(client, command, args, micros);
  }
  // Shows a command whatever its flags. EVAL uses this to appear ahead of the commands that it
  // runs.
  void ShowAnyway(const Session& client, const Command& command, Args args, int64_t micros);

 private:
  std::mutex mutex_;
  std::vector<Session*> sessions_;
  Relaxed<bool> any_;
};

}  // namespace spillway
