#include "scripting/script_run.h"

#include <mutex>
#include <utility>

#include "acl/authorization.h"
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
  host_.running = this;
  interpreter_ = &interpreter;
  interpreter.RaiseLimit(call_.dispatcher().headroom().bytes());  // that of an EXEC around it

  const std::optional<LuaFailure> failure = interpreter.Call(arguments, *this);

  if (busy_) [[unlikely]] {
    host_.services.busy.End();
    host_.logger.Log(LogLevel::kWarning, "The slow script {} {} after {} ms", name_,
                     killed_ ? "was killed" : "has ended", Duration());
  }
  if (holds_broker_) call_.dispatcher().ReleaseBroker();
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
  const Command* const command = host_.services.commands.Resolve(words);
  if (const absl::Status refusal = Admit(command, words); !refusal.ok()) [[unlikely]] {
    dispatcher.Reject(host_.session, command, refusal, reply);
    return reply.view();
  }
  if (command->has(kWrite) && !std::exchange(has_written_, true)) {
    dispatcher.headroom().Open();
    interpreter_->RaiseLimit(dispatcher.headroom().bytes());
  }
  if (command->has(kPubSub) && !busy_) holds_broker_ |= dispatcher.HoldBroker();
  const int64_t now = dispatcher.ExecuteScripted(host_.session, *command, words, reply);
  shards = {};
  NoteTime(now);
  return reply.view();
}

absl::Status ScriptRun::Admit(const Command* command, Args words) {
  if (command == nullptr) return Error("ERR Unknown Redis command called from script");
  if (!command->arity.Accepts(words.size()))
    return Error("ERR Wrong number of args calling Redis command from script");
  if (command->has(kNoScript)) return Error("ERR This Redis command is not allowed from script");
  RETURN_IF_ERROR(Authorize(host_.services, host_.session, *command, words, AclContext::kLua));
  if (command->has(kWrite | kMayReplicate) &&
      (flags_.no_writes() || call_.command().has(kReadOnly))) {
    return Error("ERR Write commands are not allowed from read-only scripts.");
  }
  if (command->has(kWrite)) RETURN_IF_ERROR(CheckWrite(*command, words));
  // Otherwise a script that has begun to write must be able to finish.
  if (host_.services.replication_state.restricted() && !has_written_ && !call_.is_replayed())
    RETURN_IF_ERROR(host_.services.replication_state.Check(command->flags));
  Dispatcher& dispatcher = call_.dispatcher();
  if (dispatcher.out_of_memory() && command->has(kDenyOom) && !has_written_ && !flags_.allow_oom())
    return OverMaxmemoryError();
  return dispatcher.gate().CheckScripted(call_, {.args = words, .command = command}, has_written_);
}

absl::Status ScriptRun::CheckWrite(const Command& command, Args words) {
  if (!call_.is_replayed()) {
    // One call can name the same large string thousands of times.
    const size_t bytes = TotalBytes(words);
    if (!growth_.Allows(bytes)) {
      return Error(
          "ERR The arguments of a write exceed both proto-max-bulk-len and script-memory-limit");
    }
    if (!HasRoomToStore(host_.services.engine, bytes)) return NoMemoryError();
  }
  return has_written_ ? growth_.AdmitWrite(command) : absl::OkStatus();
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
  if (busy.unwanted() && !has_written_) killed_ = true;
  if (!killed_) busy.ExitIfStopIsDue(started_ / 1000, micros / 1000);
}

absl::Status ScriptRun::Kill(ScriptHost& host, Kind kind) {
  ScriptRun* const run = host.running;
  if (run == nullptr) return Error("NOTBUSY No scripts in execution right now.");
  if (run->has_written_) {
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
  return failure.counted ? Dispatcher::CountedError(message) : Error("{}", message);
}

}  // namespace spillway
