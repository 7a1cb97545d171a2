// Lua 5.1's newproxy, without finalizers. The collector would run one inside another user's script,
// or between scripts, where an error ends the process and a loop cannot be killed.

#include <string_view>

#include "scripting/libraries/libraries.h"

namespace spillway {
namespace {

// The __newindex of what getmetatable shows of a proxy. Its upvalue is the real metatable.
int SetProxyMetamethod(lua_State* lua) {
  const std::string_view event = lua_type(lua, 2) == LUA_TSTRING ? StringAt(lua, 2) : "";
  if (event == "__gc") Raise(lua, "A proxy cannot have a finalizer (__gc) here");
  if (event == "__metatable" && lua_isnil(lua, 3)) return 0;  // which would reveal the real one
  lua_rawset(lua, lua_upvalueindex(1));
  return 0;
}

void PushProxyMetatable(lua_State* lua) {
  lua_newtable(lua);
  const int real = lua_gettop(lua);
  lua_newtable(lua);  // the empty table that code gets in its place
  lua_newtable(lua);
  lua_pushvalue(lua, real);
  lua_setfield(lua, -2, "__index");
  lua_pushvalue(lua, real);
  lua_pushcclosure(lua, SetProxyMetamethod, 1);
  lua_setfield(lua, -2, "__newindex");
  lua_pushboolean(lua, 0);
  lua_setfield(lua, -2, "__metatable");
  lua_setmetatable(lua, -2);
  lua_setfield(lua, real, "__metatable");
}

}  // namespace

int NewProxy(lua_State* lua) {
  lua_settop(lua, 1);
  lua_newuserdata(lua, 0);
  if (lua_toboolean(lua, 1) == 0) return 1;
  if (lua_isboolean(lua, 1)) {
    PushProxyMetatable(lua);
  } else if (lua_type(lua, 1) != LUA_TUSERDATA || lua_getmetatable(lua, 1) == 0) {
    luaL_argerror(lua, 1, "boolean or proxy expected");
  }
  lua_setmetatable(lua, 2);
  return 1;
}

}  // namespace spillway
