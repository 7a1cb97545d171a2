#include "remote/fixture.h"

#include <stdexcept>

#include <fmt/core.h>

#include "harness/items.h"
#include "harness/run_all.h"
#include "harness/wait.h"

namespace spillway::compat {

Flags SpillingTo(const std::string& nodes, const Flags& flags) {
  return Joined({"--spill-to", "remote", "--remote-memory", nodes, "--maxmemory", "2mb"}, flags);
}

std::string NodeInfo(Client& client, int node, const std::string& field) {
  const std::string line = "," + client.Info(fmt::format("remote_node{}", node));
  const size_t start = line.find(fmt::format(",{}=", field));
  if (start == std::string::npos) throw std::runtime_error(fmt::format("no {} in {}", field, line));
  const std::string rest = line.substr(start + field.size() + 2);
  return rest.substr(0, rest.find(','));
}

void AwaitNodeInfo(Client& client, int node, const std::string& field, std::string_view value) {
  if (WaitUntil([&] { return NodeInfo(client, node, field) == value; })) return;
  throw std::runtime_error(
      fmt::format("{} is {}, and not {}", field, NodeInfo(client, node, field), value));
}

void SendEverythingAway(Client& client) {
  const std::string limit = client("CONFIG GET maxmemory")[1].text;
  RunAll(client, {"CONFIG SET maxmemory 1"});
  AwaitInfo(client, "hot_keys", "0");
  AwaitInfo(client, "remote_unsent_bytes", "0");
  RunAll(client, {"CONFIG SET maxmemory " + limit});
}

int CountAbsentItems(Client& client, int end, size_t size) {
  std::vector<Command> reads;
  reads.reserve(end);
  for (int index = 0; index < end; ++index) reads.push_back({"GET", ItemKey(index)});
  int absent = 0;
  for (int index = 0; const Reply& reply : client.Pipeline(reads)) {
    absent += reply.is_null() ? 1 : 0;
    if (!reply.is_null() && reply.text != ItemValue(index, size))
      throw std::runtime_error(fmt::format("{} is {:.200}", ItemKey(index), reply.ToString()));
    ++index;
  }
  return absent;
}

}  // namespace spillway::compat
