#pragma once

#include <cstdint>
#include <string_view>

#include "dispatch/dispatcher.h"
#include "scripting/script_flags.h"
#include "scripting/script_host.h"

namespace spillway {

// The words after the name in EVAL and FCALL.
struct ScriptArguments {
  static absl::StatusOr<ScriptArguments> Parse(const Call& call, std::string_view bad_count = {});

  Args keys;
  Args rest;
};

// One run of a script or function, from EVAL or FCALL to its reply.
class ScriptRun final : public Activity {
 public:
  using Kind = Interpreter::Purpose;

  ScriptRun(ScriptHost& host, DispatcherCall& call, Kind kind, std::string_view name,
            ScriptFlags flags)
      : host_(host), call_(call), kind_(kind), name_(name), flags_(flags) {}

  // Calls the function under the `arguments` on top of the stack, and replies with its result.
  absl::Status Run(Interpreter& interpreter, int arguments);

  ScriptHost& host() { return host_; }
  DispatcherCall& call() { return call_; }
  Kind kind() const { return kind_; }
  std::string_view name() const { return name_; }
  Millis Duration() const;

  // Runs a command, and returns its reply, which lasts until the next. There is none if the script
  // has been killed.
  std::string_view Execute(Args words);
  // For SCRIPT KILL and FUNCTION KILL.
  static absl::Status Kill(ScriptHost& host, Kind kind);

  std::string_view Oversee() override;
  ScriptRun* AsRun() override { return this; }

 private:
  absl::Status CheckFlags() const;
  void NoteTime(int64_t micros);
  absl::Status ErrorOf(const LuaFailure& failure) const;

  ScriptHost& host_;
  DispatcherCall& call_;
  Kind kind_;
  std::string_view name_;
  ScriptFlags flags_;
  Interpreter* interpreter_ = nullptr;
  AtomicRun run_{call_, call_.dispatcher().gate()};
  int64_t started_ = 0;
  int64_t next_look_ = 0;  // when NoteTime next has something to do
  bool busy_ = false;
  Relaxed<bool> killed_;
};

}  // namespace spillway
