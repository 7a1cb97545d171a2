#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "differential/family.h"
#include "harness/server.h"

namespace spillway::compat {

// The server whose replies count as right.
enum class Reference : uint8_t {
  // A second Spillway, which keeps all in RAM and never restarts. It needs nothing installed.
  kPlainSpillway,
  kRedis,  // this and the next are for tests with the tag [referees]
  kValkey,
};

struct DifferentialOptions {
  Reference reference = Reference::kPlainSpillway;
  // $SPILLWAY_COMMANDS and $SPILLWAY_SEED override these two.
  uint64_t commands = 10'000;
  uint64_t seed = 1;
  // For the server under test.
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
