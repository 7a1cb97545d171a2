#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "base/text/numbers.h"
#include "dispatch/services.h"
#include "scripting/interpreter.h"

namespace spillway {

// What scripts and functions share, since only one of them runs at a time. The caller must hold
// every shard.
class ScriptHost final : private ClientLink {
 public:
  ScriptHost(Services& shared, Logger& log) : services(shared), logger(log) {}

  std::unique_ptr<Interpreter> NewInterpreter(Interpreter::Purpose purpose) {
    return std::make_unique<Interpreter>(purpose, services.settings, random, logger);
  }

  Services& services;
  Logger& logger;
  Rand48 random;
  ScriptRun* running = nullptr;
  // A script's commands run in this session, so that SELECT and redis.setresp do not affect the
  // client's.
  Session session{{.address = "lua"}, *this};

  // Buffers for the command that is being run, kept to avoid allocations.
  std::vector<std::string_view> words;
  std::vector<NumberText> numbers;
  ByteBuffer reply;

 private:
  void Wake() override {}
  bool Gone() const override { return false; }
};

}  // namespace spillway
