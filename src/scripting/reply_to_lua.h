#pragma once

#include <string_view>

#include "scripting/lua_stack.h"

namespace spillway {

// Pushes the Lua value of a reply that one of this server's commands has written.
void PushReply(lua_State* lua, std::string_view reply);

}  // namespace spillway
