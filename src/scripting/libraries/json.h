#pragma once

#include <string_view>

#include "scripting/lua_stack.h"

namespace spillway {

// The field of a metatable that makes its table an array in JSON, even when it is empty.
inline constexpr const char* kJsonArrayMark = "__is_cjson_array";

// The settings of `cjson`, each named after the function that sets it. A switch is 0 for off and 1
// for on.
struct JsonSettings {
  static constexpr int kAsNull = 2;

  int encode_sparse_convert = 0;
  int encode_sparse_ratio = 2;
  int encode_sparse_safe = 10;
  int encode_max_depth = 1000;
  int decode_max_depth = 1000;
  int encode_number_precision = 14;
  int encode_keep_buffer = 1;      // only reported, since no buffer outlives a script
  int encode_invalid_numbers = 0;  // or kAsNull
  int decode_invalid_numbers = 1;
  int decode_array_with_array_mt = 0;
};

// The bytes that a backslash and one letter stand for, and those letters.
inline constexpr std::string_view kJsonEscapedBytes = "\"\\/\b\f\n\r\t";
inline constexpr std::string_view kJsonEscapeLetters = "\"\\/bfnrt";

// Pushes the JSON text of the value on top.
void PushEncodedJson(lua_State* lua, const JsonSettings& settings);
// Pushes the value that `text` encodes. `text` must be a Lua string, and so end in a zero byte.
void PushDecodedJson(lua_State* lua, std::string_view text, const JsonSettings& settings);

}  // namespace spillway
