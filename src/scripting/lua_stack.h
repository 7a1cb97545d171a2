#pragma once

#include <lauxlib.h>
#include <lua.h>

#include <cstdint>
#include <initializer_list>
#include <limits>
#include <string_view>
#include <utility>

#include <fmt/core.h>

// Lua's C interface in this project's types. Raising an error throws an exception, which only Lua
// catches.

namespace spillway {

// Returns the string at `index`, or an empty view if the value is neither a string nor a number. A
// number is converted to a string in place.
inline std::string_view StringAt(lua_State* lua, int index) {
  size_t size = 0;
  const char* const bytes = lua_tolstring(lua, index, &size);
  return {bytes, size};
}

inline std::string_view CheckString(lua_State* lua, int argument) {
  size_t size = 0;
  const char* const bytes = luaL_checklstring(lua, argument, &size);
  return {bytes, size};
}

inline void PushString(lua_State* lua, std::string_view bytes) {
  lua_pushlstring(lua, bytes.empty() ? "" : bytes.data(), bytes.size());
}

// Pushes table[name] without running metamethods, and returns its type. `table` is positive.
inline int PushRawField(lua_State* lua, int table, std::string_view name) {
  PushString(lua, name);
  lua_rawget(lua, table);
  return lua_type(lua, -1);
}

// Truncates as a C cast does on x86, where a number that does not fit becomes the least integer.
inline int64_t TruncatedToInteger(double number) {
  return number >= -0x1p63 && number < 0x1p63 ? static_cast<int64_t>(number)
                                              : std::numeric_limits<int64_t>::min();
}

// SetFunctions and SetText set fields of the table on top of the stack.
void SetFunctions(lua_State* lua, std::initializer_list<luaL_Reg> functions);
void SetText(lua_State* lua, const char* field, std::string_view text);

// Puts `wrapper` in the place of table[name], with the original as its upvalue.
void WrapFunction(lua_State* lua, int table, const char* name, lua_CFunction wrapper);
// Calls the original from a wrapper that WrapFunction installed. The original must have no upvalues
// of its own.
inline int CallWrapped(lua_State* lua) { return lua_tocfunction(lua, lua_upvalueindex(1))(lua); }

// Raises the value on top.
[[noreturn]] void RaiseTop(lua_State* lua);
// Raises a string that starts with the script's name and line, as Lua's own libraries do.
[[noreturn]] void RaiseText(lua_State* lua, std::string_view text);
template <typename... Args>
[[noreturn]] void Raise(lua_State* lua, fmt::format_string<Args...> format, Args&&... args) {
  RaiseText(lua, fmt::vformat(format, fmt::make_format_args(args...)));
}

// Pushes the table {err = message}, which stands for an error reply. A `counted` error is already
// in the error statistics.
void PushErrorTable(lua_State* lua, std::string_view message, bool counted = false);
bool IsCountedError(lua_State* lua, int table);
[[noreturn]] void RaiseErrorTable(lua_State* lua, std::string_view message);

// Keeps a value from being collected. It must not outlive its interpreter.
class LuaReference {
 public:
  LuaReference() = default;
  // Pops the value off `lua`, which is any thread of `main`.
  LuaReference(lua_State* main, lua_State* lua)
      : main_(main), slot_(luaL_ref(lua, LUA_REGISTRYINDEX)) {}
  LuaReference(LuaReference&& other) noexcept { *this = std::move(other); }
  LuaReference& operator=(LuaReference&& other) noexcept {
    std::swap(main_, other.main_);
    std::swap(slot_, other.slot_);
    return *this;
  }
  ~LuaReference() {
    if (main_ != nullptr) luaL_unref(main_, LUA_REGISTRYINDEX, slot_);
  }

  explicit operator bool() const { return main_ != nullptr; }
  void Push() const { lua_rawgeti(main_, LUA_REGISTRYINDEX, slot_); }

 private:
  lua_State* main_ = nullptr;
  int slot_ = LUA_NOREF;
};

}  // namespace spillway
