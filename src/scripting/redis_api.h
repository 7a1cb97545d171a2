#pragma once

#include "scripting/interpreter.h"

namespace spillway {

// Each pushes the table `redis`: for running code, and for the body of a library.
void PushRedisApi(lua_State* lua, Interpreter::Purpose purpose);
void PushLoadingRedisApi(lua_State* lua);

}  // namespace spillway
