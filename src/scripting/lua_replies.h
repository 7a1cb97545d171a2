#pragma once

#include <string_view>

#include "dispatch/dispatcher.h"
#include "scripting/interpreter.h"
#include "scripting/lua_stack.h"

namespace spillway {

// Replies with the value on top of the stack. `chosen` is the protocol of redis.setresp, which
// decides what booleans mean. It runs no Lua code.
absl::Status ReplyFromLua(Interpreter& interpreter, Protocol chosen, DispatcherCall& call);

// Pushes the Lua value of a reply that one of this server's commands has written.
void PushReply(lua_State* lua, std::string_view reply);

}  // namespace spillway
