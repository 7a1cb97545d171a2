#pragma once

#include <cstdint>

#include "commands/command.h"
#include "engine/key.h"
#include "engine/shard_set.h"

namespace spillway {

// Whether a request shares one reading of the clock with its neighbours: see CommandTimer.
enum class Timing : uint8_t {
  kAlone,
  kInRow,    // brief, and so is the next request
  kEndsRow,  // brief
};

// A request on its way through a dispatcher.
struct Request {
  Args args;
  const Command* command = nullptr;
  ShardSet shards;
  uint64_t hash = 0;  // of the command's only_key
  Timing timing = Timing::kAlone;
};

}  // namespace spillway
