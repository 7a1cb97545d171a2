#pragma once

#include "commands/call.h"
#include "scripting/interpreter.h"

namespace spillway {

// Replies with the value on top of the stack. `chosen` is the protocol of redis.setresp, which
// decides what booleans mean. It runs no Lua code.
absl::Status ReplyFromLua(Interpreter& interpreter, Protocol chosen, Call& call);

}  // namespace spillway
