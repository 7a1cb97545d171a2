#include "harness/referees.h"

#include <stdexcept>

#include <fmt/core.h>

namespace spillway::compat {
namespace {

std::string RefereeNamedBy(const char* variable) {
  std::string program = EnvironmentOr(variable, "");
  if (program.empty()) {
    throw std::runtime_error(
        fmt::format("{} is not set. Run the tests [referees] with ./dev referees.", variable));
  }
  return program;
}

}  // namespace

std::string Referees::RedisProgram() { return RefereeNamedBy("SPILLWAY_REDIS8"); }
std::string Referees::ValkeyProgram() { return RefereeNamedBy("SPILLWAY_VALKEY9"); }
std::string Referees::PythonProgram() { return RefereeNamedBy("SPILLWAY_REDIS_PY"); }

Server Referees::Redis(const Flags& flags) { return Server::Peer(RedisProgram(), flags); }
Server Referees::Valkey(const Flags& flags) { return Server::Peer(ValkeyProgram(), flags); }

}  // namespace spillway::compat
