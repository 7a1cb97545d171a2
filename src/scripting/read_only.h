#pragma once

#include "scripting/lua_stack.h"

// Lua has no read-only tables. Code gets an empty *view* instead, whose metatable reads from the
// real table and refuses writes. The functions that bypass metatables are replaced by ones that
// know views. All indices here are positive.

namespace spillway {

void PushReadOnlyView(lua_State* lua, int table);
void RedirectView(lua_State* lua, int view, int table);
// Makes reading a field that the table lacks an error, as for an undefined global.
void RefuseMissingFields(lua_State* lua, int table);

// Replaces those functions among the globals, whose libraries are not views yet.
void TeachViewsToLibraries(lua_State* lua, int globals);

// For table.insert. The rest of that library does nothing to a view, which is an empty table.
void RefuseView(lua_State* lua, int index);

}  // namespace spillway
