#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "scripting/lua_stack.h"

namespace spillway {

// What an encoder needs to choose between an array and a map.
struct TableShape {
  // Of the table on top. It takes two slots of the stack.
  explicit TableShape(lua_State* lua) {
    for (lua_pushnil(lua); lua_next(lua, -2) != 0; lua_pop(lua, 1)) {
      ++entries;
      const double key = lua_type(lua, -2) == LUA_TNUMBER ? lua_tonumber(lua, -2) : 0;
      if (key >= 1 && key <= INT32_MAX && key == std::floor(key)) {
        last_index = std::max(last_index, static_cast<int64_t>(key));
      } else {
        only_indices = false;
      }
    }
  }

  int64_t entries = 0;
  int64_t last_index = 0;
  bool only_indices = true;  // every key is a positive integer
};

}  // namespace spillway
