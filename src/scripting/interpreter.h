#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/os/logger.h"
#include "base/status.h"
#include "base/sync/relaxed.h"
#include "resp/request_parser.h"
#include "scripting/activity.h"
#include "scripting/lua_stack.h"

namespace spillway {

// Why some Lua code did not return.
struct LuaFailure {
  std::string message;  // starts with an error code
  std::string place;    // "@user_script:3", if it is known
  bool counted = false;
};

// A sandboxed Lua state with a bounded heap. It needs every shard, which makes it one thread's.
class Interpreter {
 public:
  enum class Purpose : uint8_t { kScripts, kFunctions };

  Interpreter(Purpose purpose, const Relaxed<size_t>& memory_limit, Rand48& random, Logger& logger);
  Interpreter(const Interpreter&) = delete;
  Interpreter& operator=(const Interpreter&) = delete;
  ~Interpreter() { lua_close(lua_); }

  lua_State* lua() { return lua_; }
  size_t bytes() const { return bytes_; }
  size_t memory_limit() const { return std::max<size_t>(memory_limit_, raised_limit_); }
  // Until the next Tidy, for a script that must not be stopped half way.
  void RaiseLimit(size_t limit);
  // For code that was accepted once, under whatever limit there was then.
  void set_unlimited(bool unlimited) { unlimited_ = unlimited; }

  // Pushes the function that `source` is the body of, or fails with Lua's message.
  absl::Status Compile(std::string_view source, const char* chunk_name);
  void PushList(Args words);
  void SetKeysAndArguments(Args keys, Args arguments);
  // While it is on, the globals are those that the body of a library may use.
  void SetLoading(bool loading);
  // Calls the function under the `arguments` on top, and leaves its result unless it fails.
  std::optional<LuaFailure> Call(int arguments, Activity& activity);
  // Empties the stack, and undoes what the code has done to the interpreter.
  void Tidy();
  void Collect();

  // The rest is for the C functions that Lua calls.

  static Interpreter& Of(lua_State* lua) {
    void* self = nullptr;
    lua_getallocf(lua, &self);
    return *static_cast<Interpreter*>(self);
  }
  Activity& activity() { return *activity_; }
  Logger& logger() { return logger_; }
  Rand48& random() { return activity_->seeded_random ? *activity_->seeded_random : random_; }
  // Before a coroutine is made, which keeps the pace that `lua` has just then.
  void QuickenPace(lua_State* lua);
  // The code may have changed the collector's pace.
  void NoteTuning() { tuned_ = true; }
  bool stopping() const { return stopping_; }
  // For a function that may take long. Serves other clients, and stops code that has been killed.
  void Oversee(lua_State* lua) {
    if (const std::string_view error = activity_->Oversee(); !error.empty()) Stop(lua, error);
  }
  // Raises `error`, and again at every instruction from now on, so that pcall cannot outlast it.
  [[noreturn]] void Stop(lua_State* lua, std::string_view error);
  // Raises an error if a buffer outside the heap would take the code past its limit.
  void CheckRoom(lua_State* lua, size_t bytes) const {
    if (bytes_ + bytes > ceiling_) Raise(lua, "{}", OutOfMemoryText());
  }

 private:
  static constexpr size_t kLargeBlock = size_t{256} << 10;

  static void* Allocate(void* self, void* block, size_t old_size, size_t new_size);
  static void Interrupt(lua_State* lua, lua_Debug* event);
  static int DescribeError(lua_State* lua);
  std::string OutOfMemoryText() const;
  int InstructionsPerLook() const;

  const Relaxed<size_t>& memory_limit_;
  Rand48& random_;
  Logger& logger_;
  size_t raised_limit_ = 0;
  size_t bytes_ = 0;
  size_t live_bytes_ = 0;    // after the last full collection between calls
  size_t live_in_call_ = 0;  // and in the present one
  // The limit holds only while Lua can catch the error, since it would end the process otherwise.
  size_t ceiling_ = SIZE_MAX;
  size_t largest_block_ = kLargeBlock;  // that the code may be working on
  bool unlimited_ = false;
  lua_State* lua_;
  Activity* activity_ = nullptr;
  LuaFailure failure_;
  bool stopping_ = false;
  bool tuned_ = false;
  bool starved_ = false;  // an allocation has been refused
};

}  // namespace spillway
