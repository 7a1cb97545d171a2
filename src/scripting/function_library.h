#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "scripting/interpreter.h"
#include "scripting/script_flags.h"

namespace spillway {

// What one call of redis.register_function has registered.
struct LibraryFunction {
  std::string name;
  std::optional<std::string> description;
  ScriptFlags flags;
  LuaReference callback;
};

// What FUNCTION LOAD makes of some code.
struct Library {
  // From the first line, "#!lua name=NAME".
  static absl::StatusOr<std::string> NameIn(std::string_view code);
  // Runs the code, which registers the functions. `trusted` code has no limits.
  static absl::StatusOr<Library> Load(Interpreter& interpreter, std::string_view code,
                                      bool trusted);

  std::string name;
  std::string code;
  std::vector<LibraryFunction> functions;
};

// redis.register_function
int RegisterFunction(lua_State* lua);

}  // namespace spillway
