#include "persistence/fixture.h"

#include <stdexcept>

#include <fmt/core.h>

#include "harness/numbered.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {

Flags Lasting(Flags flags) {
  flags.insert(flags.end(), {"--appendonly", "yes"});
  return flags;
}

Flags AllCold(Flags flags) {
  flags.insert(flags.end(), {"--spill-to", "file", "--maxmemory", "32kb"});
  return flags;
}

void Restart(Server& server, int signal) {
  const int status = server.Stop(signal);
  if (status != (signal == SIGKILL ? -SIGKILL : 0)) {
    throw std::runtime_error(fmt::format("The server ended with {}:\n{}", status, server.Log()));
  }
  server.Start();
}

void Compact(Client& client) {
  // One may have started by itself.
  if (!WaitUntil([&] { return !client("BGREWRITEAOF").is_error(); })) {
    RunAll(client, {"BGREWRITEAOF"});
  }
  AwaitInfo(client, "aof_rewrite_in_progress", "0");
  AwaitInfo(client, "aof_last_bgrewrite_status", "ok");
}

std::vector<Command> Ballast(int count) {
  constexpr int kMembers = 2000;
  std::vector<Command> commands = {WithNumberedCopies({"ZADD", "ballast:0"}, "", 0, kMembers, 2)};
  for (int i = 1; i < count; ++i) {
    commands.push_back({"COPY", "ballast:0", fmt::format("ballast:{}", i)});
  }
  return commands;
}

}  // namespace spillway::compat
