#pragma once

#include "scripting/interpreter.h"

namespace spillway {

// Pushes the table `redis`: PushRedisApi for scripts and functions, and PushLoadingRedisApi for the
// body of a library.
void PushRedisApi(lua_State* lua, Interpreter::Purpose purpose);
void PushLoadingRedisApi(lua_State* lua);

}  // namespace spillway
