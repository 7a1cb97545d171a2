// The sandbox in which Lua code runs: its globals, and the read-only views that protect them.

#pragma once

#include <string_view>

#include "scripting/interpreter.h"
#include "scripting/lua_stack.h"

namespace spillway {

// Lua has no read-only tables. Code gets an empty *view* instead, whose metatable reads from the
// real table and refuses writes. The functions that bypass metatables are replaced by ones that
// know views. All indices here are positive.
void PushReadOnlyView(lua_State* lua, int table);
void RedirectView(lua_State* lua, int view, int table);
// Makes reading a field that the table lacks an error, as for an undefined global.
void RefuseMissingFields(lua_State* lua, int table);

// Replaces the global functions that bypass metatables. Call it before the libraries become views.
void TeachViewsToLibraries(lua_State* lua, int globals);

// Raises an error if the value is a view. Only table.insert needs it: the rest of that library does
// nothing to a view, which is an empty table.
void RefuseView(lua_State* lua, int index);

// Pushes a table of globals, in which every library is read-only: PushRunGlobals for scripts and
// functions, and PushLoadGlobals for the body of a library.
void PushRunGlobals(lua_State* lua, Interpreter::Purpose purpose, bool with_deprecated_api);
void PushLoadGlobals(lua_State* lua);

// Like lua_load, but refuses bytecode, which Lua does not verify. The caller keeps the string
// `chunk_name` on the stack: Lua 5.1's parser does not, and it could be collected while in use.
int LoadText(lua_State* lua, std::string_view source, const char* chunk_name);

}  // namespace spillway
