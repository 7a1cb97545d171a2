#include "scripting/lua_stack.h"

#include <cstdlib>

namespace spillway {
namespace {

// Scripts can see this field, so it has Redis's name.
constexpr const char* kCountedField = "ignore_error_stats_update";

}  // namespace

void SetFunctions(lua_State* lua, std::initializer_list<luaL_Reg> functions) {
  for (const luaL_Reg& function : functions) {
    lua_pushcfunction(lua, function.func);
    lua_setfield(lua, -2, function.name);
  }
}

void SetText(lua_State* lua, const char* field, std::string_view text) {
  PushString(lua, text);
  lua_setfield(lua, -2, field);
}

void WrapFunction(lua_State* lua, int table, const char* name, lua_CFunction wrapper) {
  lua_getfield(lua, table, name);
  lua_pushcclosure(lua, wrapper, 1);
  lua_setfield(lua, table, name);
}

void RaiseTop(lua_State* lua) {
  lua_error(lua);
  std::abort();
}

void RaiseText(lua_State* lua, std::string_view text) {
  luaL_where(lua, 1);
  PushString(lua, text);
  lua_concat(lua, 2);
  RaiseTop(lua);
}

void PushErrorTable(lua_State* lua, std::string_view message, bool counted) {
  lua_newtable(lua);
  SetText(lua, "err", message);
  if (!counted) return;
  lua_pushboolean(lua, 1);
  lua_setfield(lua, -2, kCountedField);
}

bool IsCountedError(lua_State* lua, int table) {
  PushRawField(lua, table, kCountedField);
  const bool counted = lua_toboolean(lua, -1) != 0;
  lua_pop(lua, 1);
  return counted;
}

void RaiseErrorTable(lua_State* lua, std::string_view message) {
  PushErrorTable(lua, message);
  RaiseTop(lua);
}

}  // namespace spillway
