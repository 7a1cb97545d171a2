#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "scripting/interpreter.h"
#include "scripting/script_flags.h"

namespace spillway {

// A function that redis.register_function has registered.
struct LibraryFunction {
  std::string name;
  std::optional<std::string> description;
  ScriptFlags flags;
  LuaReference callback;
};

// A library of functions, as FUNCTION LOAD makes it from source code.
struct Library {
  // Reads the library's name from the first line, "#!lua name=NAME".
  static absl::StatusOr<std::string> NameIn(std::string_view code);
  // Runs the code, which registers the functions. `trusted` code has no time or memory limit.
  static absl::StatusOr<Library> Load(Interpreter& interpreter, std::string_view code,
                                      bool trusted);

  std::string name;
  std::string code;
  std::vector<LibraryFunction> functions;
};

// The implementation of redis.register_function.
int RegisterFunction(lua_State* lua);

}  // namespace spillway
