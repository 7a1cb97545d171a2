#pragma once

#include "scripting/lua_stack.h"

namespace spillway {

// Replaces those of Lua's own functions that could crash the server, outlast SCRIPT KILL or affect
// a later script, or that differ in Redis.
void GuardStandardLibraries(lua_State* lua, int globals);
// Two parts of that. The first sets fields of the table on top.
void SetStringSearches(lua_State* lua);
void GuardLongLoops(lua_State* lua, int globals);

// The libraries that Redis adds: bit, cjson, cmsgpack and struct. Debian's builds of the first two
// take memory beyond the limit, and keep settings from one script to the next.
void PushBitLibrary(lua_State* lua);
void PushJsonLibrary(lua_State* lua);
void PushMessagePackLibrary(lua_State* lua);
void PushStructLibrary(lua_State* lua);

}  // namespace spillway
