#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "differential/family.h"
#include "harness/server.h"

namespace spillway::compat {

struct DifferentialOptions {
  // $SPILLWAY_COMMANDS and $SPILLWAY_SEED override these two.
  uint64_t commands = 10'000;
  uint64_t seed = 1;
  // For Spillway alone.
  Flags flags;
  // Whether to send commands one at a time, and compare the keyspace notifications of each too.
  bool notifications = false;
  // Called between rounds, when no client is connected: the moment to restart the server.
  std::function<void(Server&)> between_rounds;
};

// In a form that can be pasted into redis-cli.
std::string PrintCommand(const Command& command);

// Sends the same random commands to Spillway and to the reference, in pipelined rounds that take
// turns at RESP2 and RESP3, and compares each reply and then the whole keyspace. The test fails at
// the first difference.
void RunDifferential(const std::vector<Family>& families, const DifferentialOptions& options = {});

}  // namespace spillway::compat
