#include "scripting/script_run.h"

#include <mutex>

#include "command/limits.h"
#include "dispatch/dispatcher.h"
#include "scripting/lua_replies.h"

namespace spillway {
namespace {

constexpr int64_t kMicrosBetweenLooks = 1000;

std::string_view BusyText(ScriptRun::Kind kind) {
  return kind == ScriptRun::Kind::kScripts ? "BUSY Redis is busy running a script. You can only "
                                             "call SCRIPT KILL or SHUTDOWN NOSAVE."
                                           : "BUSY Redis is busy running a script. You can only "
                                             "call FUNCTION KILL or SHUTDOWN NOSAVE.";
}

}  // namespace

absl::StatusOr<ScriptArguments> ScriptArguments::Parse(const Call& call,
                                                       std::string_view bad_count) {
  ASSIGN_OR_RETURN(const int64_t count, IntegerArgument(call[2], bad_count));
  const Args words = call.args(3);
  if (count > std::ssize(words))
    return Error("ERR Number of keys can't be greater than number of args");
  if (count < 0) return Error("ERR Number of keys can't be negative");
  return ScriptArguments{words.first(count), words.subspan(count)};
}

absl::Status ScriptRun::Run(Interpreter& interpreter, int arguments) {
  RETURN_IF_ERROR(CheckFlags());
  Session& session = host_.session;
  session.script_caller = &call_.session();
  session.db = call_.index();
  session.protocol = Protocol::kResp2;
  session.no_touch = call_.session().no_touch;
  started_ = call_.dispatcher().started_micros();
  next_look_ = started_ + kMicrosBetweenLooks;
  run_.no_writes = flags_.no_writes() || call_.command().has(kReadOnly);
  run_.allow_oom = flags_.allow_oom();
  const bool broker_was_held = call_.dispatcher().holds_broker();  // by an EXEC around the script
  host_.running = this;
  interpreter_ = &interpreter;
  interpreter.RaiseLimit(call_.headroom().bytes());  // an EXEC around it has opened that

  const std::optional<LuaFailure> failure = interpreter.Call(arguments, *this);

  if (busy_) [[unlikely]] {
    host_.services.busy.End();
    host_.logger.Log(LogLevel::kWarning, "The slow script {} {} after {} ms", name_,
                     killed_ ? "was killed" : "has ended", Duration());
  }
  if (!broker_was_held) call_.dispatcher().ReleaseBroker();
  call_.dispatcher().gate().ForgetScriptsFetches();
  host_.running = nullptr;
  host_.reply.ClearAndShrink(size_t{64} << 10);
  if (failure) return ErrorOf(*failure);
  return ReplyFromLua(interpreter, session.protocol, call_);
}

Millis ScriptRun::Duration() const {
  return (host_.services.engine.clock().NowMicros() - started_) / 1000;
}

absl::Status ScriptRun::CheckFlags() const {
  if (!flags_.declared() || flags_.no_writes()) return absl::OkStatus();
  if (call_.command().has(kReadOnly))
    return Error("ERR Can not execute a script with write flag using *_ro command.");
  return call_.dispatcher().out_of_memory() && !flags_.allow_oom() ? OverMaxmemoryError()
                                                                   : absl::OkStatus();
}

std::string_view ScriptRun::Execute(Args words) {
  Dispatcher& dispatcher = call_.dispatcher();
  ByteBuffer& reply = host_.reply;
  reply.Clear();
  std::unique_lock<std::mutex> shards;
  if (busy_) [[unlikely]] {
    shards = host_.services.busy.Borrow();
    if (killed_) return {};
  }
  const bool had_written = run_.has_written;
  const int64_t now = dispatcher.ExecuteScripted(run_, host_.session, words, reply);
  if (run_.has_written != had_written) interpreter_->RaiseLimit(call_.headroom().bytes());
  shards = {};
  NoteTime(now);
  return reply.view();
}

std::string_view ScriptRun::Oversee() {
  if (!killed_) NoteTime(host_.services.engine.clock().NowMicros());
  return killed_ ? "ERR Script killed by user with SCRIPT KILL..." : "";
}

void ScriptRun::NoteTime(int64_t micros) {
  // The clock may be set back.
  if (micros < next_look_ && micros >= next_look_ - kMicrosBetweenLooks) [[likely]]
    return;
  next_look_ = micros + kMicrosBetweenLooks;
  BusyScript& busy = host_.services.busy;
  const Millis threshold = host_.services.settings.busy_reply_threshold;
  if (!busy_ && threshold != 0 && (micros - started_) / 1000 >= threshold) {
    host_.logger.Log(LogLevel::kWarning,
                     "Slow script detected: {} has run for {} ms. {} KILL may end it", name_,
                     Duration(), kind_ == Kind::kScripts ? "SCRIPT" : "FUNCTION");
    // No one can publish from now on, and closing a connection takes the broker.
    call_.dispatcher().ReleaseBroker();
    busy_ = true;
    busy.Begin(BusyText(kind_));
  }
  if (busy_) call_.dispatcher().CallStandIn();
  if (busy.unwanted() && !run_.has_written) killed_ = true;
  if (!killed_) busy.ExitIfStopIsDue(started_ / 1000, micros / 1000);
}

absl::Status ScriptRun::Kill(ScriptHost& host, Kind kind) {
  ScriptRun* const run = host.running;
  if (run == nullptr) return Error("NOTBUSY No scripts in execution right now.");
  if (run->run_.has_written) {
    return Error(
        "UNKILLABLE Sorry the script already executed write commands against the dataset. You can "
        "either wait the script termination or kill the server in a hard way using the SHUTDOWN "
        "NOSAVE command.");
  }
  if (run->kind_ != kind) return host.services.busy.Refusal();
  run->killed_ = true;
  return absl::OkStatus();
}

absl::Status ScriptRun::ErrorOf(const LuaFailure& failure) const {
  std::string message = failure.message;
  if (!failure.place.empty()) message += fmt::format(" script: {}, on {}.", name_, failure.place);
  if (failure.counted) call_.NoteErrorCounted();
  return Error("{}", message);
}

}  // namespace spillway
