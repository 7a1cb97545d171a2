#pragma once

#include <sys/wait.h>

#include <csignal>

#include "harness/server.h"

namespace spillway::compat {

// Stops a server for a scope.
class Frozen {
 public:
  explicit Frozen(const Server& server) : pid_(server.pid()) {
    kill(pid_, SIGSTOP);
    siginfo_t stopped{};
    waitid(P_PID, pid_, &stopped, WSTOPPED);
  }
  Frozen(const Frozen&) = delete;
  Frozen& operator=(const Frozen&) = delete;
  ~Frozen() { kill(pid_, SIGCONT); }

 private:
  pid_t pid_;
};

}  // namespace spillway::compat
