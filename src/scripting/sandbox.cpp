#include "scripting/sandbox.h"

#include <lualib.h>

#include <ctime>
#include <string>

#include "scripting/libraries/libraries.h"
#include "scripting/read_only.h"
#include "scripting/redis_api.h"

namespace spillway {
namespace {

// Replaces the table on top.
void MakeReadOnly(lua_State* lua) {
  PushReadOnlyView(lua, lua_gettop(lua));
  lua_remove(lua, -2);
}

// Valkey's name for the table `redis`.
void AddServerAlias(lua_State* lua, int globals) {
  lua_getfield(lua, globals, "redis");
  lua_setfield(lua, globals, "server");
}

// The time of this thread alone, since others use the processor while a script runs.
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

void PushRunGlobals(lua_State* lua, Interpreter::Purpose purpose) {
  for (const lua_CFunction open : {luaopen_base, luaopen_table, luaopen_string, luaopen_math}) {
    lua_pushcfunction(lua, open);
    lua_call(lua, 0, 0);
  }
  lua_pushvalue(lua, LUA_GLOBALSINDEX);
  const int globals = lua_gettop(lua);
  // Environments and finalizers would last into a later script.
  for (const char* name : {"dofile", "loadfile", "print", "getfenv", "setfenv", "newproxy"}) {
    lua_pushnil(lua);
    lua_setfield(lua, globals, name);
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
  // With a space in front it is text, and a syntax error.
  const std::string text = {' ', source.front()};
  return luaL_loadbuffer(lua, text.data(), text.size(), chunk_name);
}

}  // namespace spillway
