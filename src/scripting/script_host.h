#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "base/text/numbers.h"
#include "dispatch/services.h"
#include "scripting/interpreter.h"

namespace spillway {

// What scripts and functions share, since only one of them runs at a time. It needs every shard.
class ScriptHost final : private ClientLink {
 public:
  ScriptHost(Services& shared, Logger& log) : services(shared), logger(log) {}

  std::unique_ptr<Interpreter> NewInterpreter(Interpreter::Purpose purpose) {
    return std::make_unique<Interpreter>(purpose, services.settings.script_memory_limit, random,
                                         logger);
  }

  Services& services;
  Logger& logger;
  Rand48 random;
  ScriptRun* running = nullptr;
  // Runs the commands, so that SELECT and redis.setresp leave the client alone.
  Session session{{.address = "lua"}, *this};

  // Of the command that is being run; kept to spare allocations.
  std::vector<std::string_view> words;
  std::vector<NumberText> numbers;
  ByteBuffer reply;

 private:
  void Wake() override {}
  bool Gone() const override { return false; }
};

}  // namespace spillway
