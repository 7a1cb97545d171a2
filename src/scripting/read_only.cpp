#include "scripting/read_only.h"

namespace spillway {
namespace {

int RefuseWrite(lua_State* lua) { Raise(lua, "Attempt to modify a readonly table"); }

int RefuseMissingField(lua_State* lua) {
  if (lua_isstring(lua, 2) == 0) Raise(lua, "The name of a global variable must be a string");
  Raise(lua, "Script attempted to access nonexistent global variable '{}'", StringAt(lua, 2));
}

// Code never gets hold of RefuseWrite, so it cannot forge a view.
bool IsView(lua_State* lua, int index) {
  if (lua_getmetatable(lua, index) == 0) [[likely]]
    return false;
  PushRawField(lua, lua_gettop(lua), "__newindex");
  const bool is_view = lua_tocfunction(lua, -1) == RefuseWrite;
  lua_pop(lua, 2);
  return is_view;
}

void LookThroughFirstArgument(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  if (!IsView(lua, 1)) return;
  luaL_getmetafield(lua, 1, "__index");
  lua_replace(lua, 1);
}

int UnlessView(lua_State* lua) {
  return lua_istable(lua, 1) && IsView(lua, 1) ? RefuseWrite(lua) : CallWrapped(lua);
}

int ThroughView(lua_State* lua) {
  LookThroughFirstArgument(lua);
  return CallWrapped(lua);
}

// Its upvalues are the original `next`, and the one that knows views.
int PairsOfView(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  lua_pushvalue(lua, lua_upvalueindex(IsView(lua, 1) ? 2 : 1));
  lua_pushvalue(lua, 1);
  lua_pushnil(lua);
  return 3;
}

}  // namespace

void PushReadOnlyView(lua_State* lua, int table) {
  lua_newtable(lua);
  lua_createtable(lua, 0, 3);
  lua_pushvalue(lua, table);
  lua_setfield(lua, -2, "__index");
  SetFunctions(lua, {{"__newindex", RefuseWrite}});
  // What getmetatable shows must be read-only too, and the view is.
  lua_pushvalue(lua, -2);
  lua_setfield(lua, -2, "__metatable");
  lua_setmetatable(lua, -2);
}

void RedirectView(lua_State* lua, int view, int table) {
  lua_getmetatable(lua, view);
  lua_pushvalue(lua, table);
  lua_setfield(lua, -2, "__index");
  lua_pop(lua, 1);
}

void RefuseMissingFields(lua_State* lua, int table) {
  lua_newtable(lua);
  SetFunctions(lua, {{"__index", RefuseMissingField}});
  lua_setmetatable(lua, table);
}

void TeachViewsToLibraries(lua_State* lua, int globals) {
  lua_getfield(lua, globals, "next");
  WrapFunction(lua, globals, "next", ThroughView);
  lua_getfield(lua, globals, "next");
  lua_pushcclosure(lua, PairsOfView, 2);
  lua_setfield(lua, globals, "pairs");

  WrapFunction(lua, globals, "rawget", ThroughView);
  WrapFunction(lua, globals, "rawset", UnlessView);
  WrapFunction(lua, globals, "setmetatable", UnlessView);
}

void RefuseView(lua_State* lua, int index) {
  if (IsView(lua, index)) RefuseWrite(lua);
}

}  // namespace spillway
