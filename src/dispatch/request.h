#pragma once

#include <cstdint>

#include <absl/functional/function_ref.h>

#include "command/command.h"
#include "engine/database.h"
#include "engine/key.h"
#include "engine/shard_set.h"
#include "session/session.h"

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

using NeedVisitor = absl::FunctionRef<void(int db, Key key, Need need)>;

// What must be in RAM before a command can run in database `db`.
void ForEachNeed(const Engine& engine, int db, const Request& request, NeedVisitor visit);
// The same for a client's request, which if it is EXEC needs what its queue does.
void ForEachNeed(const Engine& engine, const Session& session, const Request& request,
                 NeedVisitor visit);

}  // namespace spillway
