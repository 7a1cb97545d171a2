#include "persistence/fixture.h"

#include <algorithm>
#include <stdexcept>

#include <fmt/core.h>

#include "harness/numbered.h"
#include "harness/wait.h"

namespace spillway::compat {
namespace {

constexpr int kItemsPerBatch = 200;

void ExpectNoError(const Reply& reply, std::string_view command) {
  if (reply.is_error()) throw std::runtime_error(fmt::format("{}: {}", command, reply.text));
}

}  // namespace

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

void RunAll(Client& client, const std::vector<std::string>& lines) {
  for (const std::string& line : lines) ExpectNoError(client(line), line);
}

void PipelineAll(Client& client, const std::vector<Command>& commands) {
  const std::vector<Reply> replies = client.Pipeline(commands);
  for (size_t i = 0; i < commands.size(); ++i) ExpectNoError(replies[i], commands[i][0]);
}

void Compact(Client& client) {
  // One may have started by itself.
  if (!WaitUntil([&] { return !client("BGREWRITEAOF").is_error(); })) {
    RunAll(client, {"BGREWRITEAOF"});
  }
  AwaitInfo(client, "aof_rewrite_in_progress", "0");
  AwaitInfo(client, "aof_last_bgrewrite_status", "ok");
}

std::string ItemKey(int index) { return fmt::format("item:{}", index); }

std::string ItemValue(int index, size_t size) {
  std::string value = fmt::format("value of {};", index);
  value.resize(size, static_cast<char>('a' + index % 26));
  return value;
}

void WriteItems(Client& client, int first, int end, size_t size) {
  for (int start = first; start < end; start += kItemsPerBatch) {
    std::vector<Command> batch;
    for (int i = start; i < std::min(end, start + kItemsPerBatch); ++i) {
      batch.push_back({"SET", ItemKey(i), ItemValue(i, size)});
    }
    PipelineAll(client, batch);
  }
}

void ExpectItems(Client& client, int first, int end, size_t size) {
  for (int index = first; index < end;) {
    std::vector<Command> batch;
    for (int i = index; i < std::min(end, index + kItemsPerBatch); ++i) {
      batch.push_back({"GET", ItemKey(i)});
    }
    for (const Reply& reply : client.Pipeline(batch)) {
      if (reply.text != ItemValue(index, size)) {
        throw std::runtime_error(fmt::format("{} is {:.200}", ItemKey(index), reply.ToString()));
      }
      ++index;
    }
  }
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
