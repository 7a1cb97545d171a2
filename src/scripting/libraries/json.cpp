// The library `cjson`, with the interface of Lua CJSON 2.1.0.

#include "scripting/libraries/json.h"

#include <array>
#include <climits>
#include <new>

#include "scripting/interpreter.h"
#include "scripting/libraries/libraries.h"

namespace spillway {
namespace {

// A library made by cjson.new has its own settings, as an upvalue of its functions.
JsonSettings& JsonSettingsOf(lua_State* lua) {
  void* const own = lua_touserdata(lua, lua_upvalueindex(1));
  return own != nullptr ? *static_cast<JsonSettings*>(own) : Interpreter::Of(lua).activity().json;
}

void CheckOneArgument(lua_State* lua) {
  if (lua_gettop(lua) != 1) luaL_argerror(lua, 1, "expected 1 argument");
}

int JsonEncode(lua_State* lua) {
  CheckOneArgument(lua);
  PushEncodedJson(lua, JsonSettingsOf(lua));
  return 1;
}

int JsonDecode(lua_State* lua) {
  CheckOneArgument(lua);
  PushDecodedJson(lua, CheckString(lua, 1), JsonSettingsOf(lua));
  return 1;
}

void PadArguments(lua_State* lua, int count) {
  if (lua_gettop(lua) > count) luaL_argerror(lua, count + 1, "found too many arguments");
  lua_settop(lua, count);
}

// ExchangeInteger and ExchangeSwitch change a setting unless the argument is nil, and push its
// value.
void ExchangeInteger(lua_State* lua, int argument, int& setting, int least, int most) {
  if (!lua_isnil(lua, argument)) {
    const int given = luaL_checkint(lua, argument);
    if (given < least || given > most)
      luaL_argerror(lua, 1, fmt::format("expected integer between {} and {}", least, most).c_str());
    setting = given;
  }
  lua_pushinteger(lua, setting);
}

void ExchangeSwitch(lua_State* lua, int argument, int& setting, bool may_be_null = false) {
  const std::array<const char*, 4> names = {"off", "on", may_be_null ? "null" : nullptr, nullptr};
  if (lua_isboolean(lua, argument)) {
    setting = lua_toboolean(lua, argument);
  } else if (!lua_isnil(lua, argument)) {
    setting = luaL_checkoption(lua, argument, nullptr, names.data());
  }
  if (setting == JsonSettings::kAsNull) {
    PushString(lua, "null");
  } else {
    lua_pushboolean(lua, setting);
  }
}

template <int JsonSettings::* kSetting, int kMost = INT_MAX>
int JsonInteger(lua_State* lua) {
  PadArguments(lua, 1);
  ExchangeInteger(lua, 1, JsonSettingsOf(lua).*kSetting, 1, kMost);
  return 1;
}

template <int JsonSettings::* kSetting, bool kMayBeNull = false>
int JsonSwitch(lua_State* lua) {
  PadArguments(lua, 1);
  ExchangeSwitch(lua, 1, JsonSettingsOf(lua).*kSetting, kMayBeNull);
  return 1;
}

int JsonSparseArrays(lua_State* lua) {
  PadArguments(lua, 3);
  JsonSettings& settings = JsonSettingsOf(lua);
  ExchangeSwitch(lua, 1, settings.encode_sparse_convert);
  ExchangeInteger(lua, 2, settings.encode_sparse_ratio, 0, INT_MAX);
  ExchangeInteger(lua, 3, settings.encode_sparse_safe, 0, INT_MAX);
  return 3;
}

int NewJsonLibrary(lua_State* lua);

// Replaces the settings on top, or nil, with a library that uses them.
void WrapJsonSettings(lua_State* lua) {
  using Settings = JsonSettings;
  lua_newtable(lua);
  for (const luaL_Reg& function : std::initializer_list<luaL_Reg>{
           {"encode", JsonEncode},
           {"decode", JsonDecode},
           {"encode_sparse_array", JsonSparseArrays},
           {"encode_max_depth", JsonInteger<&Settings::encode_max_depth>},
           {"decode_max_depth", JsonInteger<&Settings::decode_max_depth>},
           {"encode_number_precision", JsonInteger<&Settings::encode_number_precision, 14>},
           {"encode_keep_buffer", JsonSwitch<&Settings::encode_keep_buffer>},
           {"encode_invalid_numbers",
            JsonSwitch<&Settings::encode_invalid_numbers, /*kMayBeNull=*/true>},
           {"decode_invalid_numbers", JsonSwitch<&Settings::decode_invalid_numbers>},
           {"decode_array_with_array_mt", JsonSwitch<&Settings::decode_array_with_array_mt>},
           {"new", NewJsonLibrary}}) {
    lua_pushvalue(lua, -2);
    lua_pushcclosure(lua, function.func, 1);
    lua_setfield(lua, -2, function.name);
  }
  lua_pushlightuserdata(lua, nullptr);
  lua_setfield(lua, -2, "null");
  SetText(lua, "_NAME", "cjson");
  SetText(lua, "_VERSION", "2.1.0");
  lua_remove(lua, -2);
}

int NewJsonLibrary(lua_State* lua) {
  new (lua_newuserdata(lua, sizeof(JsonSettings))) JsonSettings();
  WrapJsonSettings(lua);
  return 1;
}

}  // namespace

void PushJsonLibrary(lua_State* lua) {
  lua_pushnil(lua);
  WrapJsonSettings(lua);
}

}  // namespace spillway
