#include "harness/run_all.h"

#include <stdexcept>
#include <string_view>

#include <fmt/core.h>

namespace spillway::compat {
namespace {

void ExpectNoError(const Reply& reply, std::string_view command) {
  if (reply.is_error()) throw std::runtime_error(fmt::format("{}: {}", command, reply.text));
}

}  // namespace

void RunAll(Client& client, const std::vector<std::string>& lines) {
  for (const std::string& line : lines) ExpectNoError(client(line), line);
}

void PipelineAll(Client& client, const std::vector<Command>& commands) {
  const std::vector<Reply> replies = client.Pipeline(commands);
  for (size_t i = 0; i < commands.size(); ++i) ExpectNoError(replies[i], commands[i][0]);
}

}  // namespace spillway::compat
