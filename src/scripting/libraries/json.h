#pragma once

#include <string_view>

#include "scripting/libraries/json_settings.h"
#include "scripting/lua_stack.h"

namespace spillway {

// The bytes that a backslash and one letter stand for, and those letters.
inline constexpr std::string_view kJsonEscapedBytes = "\"\\/\b\f\n\r\t";
inline constexpr std::string_view kJsonEscapeLetters = "\"\\/bfnrt";

// Pushes the JSON text of the value on top.
void PushEncodedJson(lua_State* lua, const JsonSettings& settings);
// `text` is a Lua string, and so has a zero byte after it.
void PushDecodedJson(lua_State* lua, std::string_view text, const JsonSettings& settings);

}  // namespace spillway
