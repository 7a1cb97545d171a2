#include "scripting/sandbox.h"

#include <lualib.h>

#include <ctime>
#include <initializer_list>
#include <string>

#include "scripting/libraries/libraries.h"
#include "scripting/redis_api.h"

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

// Replaces pairs. Its upvalues are the original `next`, and the `next` that sees through views.
int PairsOfView(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  lua_pushvalue(lua, lua_upvalueindex(IsView(lua, 1) ? 2 : 1));
  lua_pushvalue(lua, 1);
  lua_pushnil(lua);
  return 3;
}

// Replaces the table on top of the stack with a read-only view of it.
void MakeReadOnly(lua_State* lua) {
  PushReadOnlyView(lua, lua_gettop(lua));
  lua_remove(lua, -2);
}

void RemoveFields(lua_State* lua, int table, std::initializer_list<const char*> names) {
  for (const char* name : names) {
    lua_pushnil(lua);
    lua_setfield(lua, table, name);
  }
}

// Adds `server`, Valkey's name for the table `redis`.
void AddServerAlias(lua_State* lua, int globals) {
  lua_getfield(lua, globals, "redis");
  lua_setfield(lua, globals, "server");
}

// Implements os.clock with the CPU time of this thread alone, since other threads run while a
// script does.
int ProcessorSeconds(lua_State* lua) {
  timespec used{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
  lua_pushnumber(lua, static_cast<double>(used.tv_sec) + static_cast<double>(used.tv_nsec) / 1e9);
  return 1;
}

void SealStringMetatable(lua_State* lua, int globals) {
  PushString(lua, "");
  lua_getmetatable(lua, -1);
  lua_newtable(lua);
  lua_getfield(lua, globals, "string");
  lua_setfield(lua, -2, "__index");
  MakeReadOnly(lua);
  lua_setfield(lua, -2, "__metatable");
  lua_pop(lua, 2);
}

}  // namespace

void PushReadOnlyView(lua_State* lua, int table) {
  lua_newtable(lua);
  lua_createtable(lua, 0, 3);
  lua_pushvalue(lua, table);
  lua_setfield(lua, -2, "__index");
  SetFunctions(lua, {{"__newindex", RefuseWrite}});
  // What getmetatable returns must be read-only too, so it returns the view itself.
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

void PushRunGlobals(lua_State* lua, Interpreter::Purpose purpose, bool with_deprecated_api) {
  for (const lua_CFunction open : {luaopen_base, luaopen_table, luaopen_string, luaopen_math}) {
    lua_pushcfunction(lua, open);
    lua_call(lua, 0, 0);
  }
  lua_pushvalue(lua, LUA_GLOBALSINDEX);
  const int globals = lua_gettop(lua);
  RemoveFields(lua, globals, {"dofile", "loadfile", "print"});
  if (with_deprecated_api) {
    SetFunctions(lua, {{"newproxy", NewProxy}});
  } else {
    RemoveFields(lua, globals, {"getfenv", "setfenv", "newproxy"});
  }
  GuardStandardLibraries(lua, globals);
  TeachViewsToLibraries(lua, globals);

  PushRedisApi(lua, purpose);
  lua_setfield(lua, globals, "redis");
  lua_newtable(lua);
  SetFunctions(lua, {{"clock", ProcessorSeconds}});
  lua_setfield(lua, globals, "os");
  PushBitLibrary(lua);
  lua_setfield(lua, globals, "bit");
  PushJsonLibrary(lua);
  lua_setfield(lua, globals, "cjson");
  PushMessagePackLibrary(lua);
  lua_setfield(lua, globals, "cmsgpack");
  PushStructLibrary(lua);
  lua_setfield(lua, globals, "struct");
  for (const char* name : {"coroutine", "table", "string", "math", "redis", "bit", "cjson",
                           "cmsgpack", "struct", "os"}) {
    lua_getfield(lua, globals, name);
    MakeReadOnly(lua);
    lua_setfield(lua, globals, name);
  }
  AddServerAlias(lua, globals);
  SealStringMetatable(lua, globals);
  RefuseMissingFields(lua, globals);
}

void PushLoadGlobals(lua_State* lua) {
  lua_newtable(lua);
  PushLoadingRedisApi(lua);
  RefuseMissingFields(lua, lua_gettop(lua));
  MakeReadOnly(lua);
  lua_setfield(lua, -2, "redis");
  AddServerAlias(lua, lua_gettop(lua));
  RefuseMissingFields(lua, lua_gettop(lua));
}

int LoadText(lua_State* lua, std::string_view source, const char* chunk_name) {
  // The lexer counts in an int.
  constexpr size_t kLongestSource = size_t{1} << 30;
  if (source.size() > kLongestSource) {
    lua_pushnil(lua);
    return LUA_ERRMEM;
  }
  if (!source.starts_with(LUA_SIGNATURE[0]))
    return luaL_loadbuffer(lua, source.data(), source.size(), chunk_name);
  // With a space in front, bytecode is read as text, and fails with a syntax error.
  const std::string text = {' ', source.front()};
  return luaL_loadbuffer(lua, text.data(), text.size(), chunk_name);
}

}  // namespace spillway
