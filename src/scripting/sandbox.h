#pragma once

#include <string_view>

#include "scripting/interpreter.h"

namespace spillway {

// Each pushes a table of globals, in which every library is read-only.
void PushRunGlobals(lua_State* lua, Interpreter::Purpose purpose);
void PushLoadGlobals(lua_State* lua);

// As lua_load, but never of bytecode, which Lua does not check. The caller keeps the string
// `chunk_name` on the stack: Lua 5.1's parser does not, and it could be collected while in use.
int LoadText(lua_State* lua, std::string_view source, const char* chunk_name);

}  // namespace spillway
