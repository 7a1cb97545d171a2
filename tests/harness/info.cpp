#include "harness/info.h"

#include <stdexcept>
#include <string>

#include <fmt/core.h>

#include "harness/wait.h"

namespace spillway::compat {

bool IsRedis(Client& client) {
  return client("INFO server").text.find("spillway_version") == std::string::npos;
}

int64_t InfoNumber(Client& client, std::string_view field) {
  return std::stoll(client.Info(field));
}

void AwaitInfo(Client& client, std::string_view field, std::string_view value) {
  if (WaitUntil([&] { return client.Info(field) == value; })) return;
  throw std::runtime_error(fmt::format("{} is {}, and not {}", field, client.Info(field), value));
}

void BlockIn(Client& waiter, std::string_view line, Client& observer) {
  const int64_t before = InfoNumber(observer, "blocked_clients");
  waiter.Send(line);
  AwaitInfo(observer, "blocked_clients", std::to_string(before + 1));
}

}  // namespace spillway::compat
