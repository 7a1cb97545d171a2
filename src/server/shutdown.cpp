#include "server/shutdown.h"

namespace spillway {
namespace {

struct ShutdownOptions {
  bool save = false;
  bool no_save = false;
  bool now = false;
  bool force = false;
  bool abort = false;
};

absl::StatusOr<ShutdownOptions> ParseShutdown(Args args) {
  ShutdownOptions parsed;
  for (ArgumentReader options(args); !options.done();) {
    if (options.Take("save")) {
      parsed.save = true;
    } else if (options.Take("nosave")) {
      parsed.no_save = true;
    } else if (options.Take("now")) {
      parsed.now = true;
    } else if (options.Take("force")) {
      parsed.force = true;
    } else if (options.Take("abort")) {
      parsed.abort = true;
    } else {
      return SyntaxError();
    }
  }
  if ((parsed.save && parsed.no_save) || (parsed.abort && args.size() > 1)) return SyntaxError();
  return parsed;
}

bool SavesFirst(Args args) {
  return ParseShutdown(args.subspan(1)).value_or(ShutdownOptions()).save;
}

}  // namespace

Shutdown::Shutdown(Services& services, Saver& saver, Replication& replication, Logger& logger)
    : services_(services),
      saver_(saver),
      replication_(replication),
      logger_(logger),
      event_(Event::Open()) {
  services.commands.Add(
      Group::kServer,
      {{"shutdown", [this](Call& call) { return Handle(call); }, Arity(-1),
        kAdmin | kNoScript | kAnyTime | kNoMulti | kAllowBusy, NoKeys().ExclusiveWhen(SavesFirst),
        "[NOSAVE | SAVE] [NOW] [FORCE] [ABORT]", "Stops the server."}});
}

absl::Status Shutdown::Handle(Call& call) {
  ASSIGN_OR_RETURN(const ShutdownOptions options, ParseShutdown(call.args(1)));
  if (options.abort) {
    RETURN_IF_ERROR(Abort());
    return call.reply().Ok();
  }
  if (call.transaction().borrowing() && !options.no_save) return services_.busy.Refusal();
  if (!options.save) {
    call.session().closing = true;
    Request("SHUTDOWN", options.now || call.transaction().borrowing());
    return absl::OkStatus();
  }
  const auto conclude = [this, options](const absl::Status& saved) {
    if (saved.ok() || options.force) Request("SHUTDOWN", options.now);
    services_.pause.ReleaseWrites();
  };
  RETURN_IF_ERROR(
      saver_.StartAndWait(call, conclude, [options](ReplyWriter& reply, const absl::Status& saved) {
        if (saved.ok() || options.force) return Replied();  // the connection just ends
        return reply.Error(fmt::format("ERR Errors trying to SHUTDOWN: {}", Message(saved)));
      }));
  services_.pause.HoldWrites();  // the dump would lack them
  return absl::OkStatus();
}

void Shutdown::Request(std::string_view by, bool now) {
  logger_.Log(LogLevel::kWarning, "Received {}, shutting down", by);
  const std::lock_guard lock(mutex_);
  if (!deadline_micros_) {
    services_.pause.HoldWrites();
    deadline_micros_ = SteadyMicros() + replication_.settings().shutdown_timeout * 1'000'000;
  }
  if (now) deadline_micros_ = 0;
  event_.Signal();
}

bool Shutdown::requested() {
  const std::lock_guard lock(mutex_);
  return deadline_micros_.has_value();
}

bool Shutdown::Due() {
  const std::lock_guard lock(mutex_);
  const bool just_asked = event_.Clear();
  if (!deadline_micros_) return false;
  const bool overdue = SteadyMicros() >= *deadline_micros_;
  const bool lagging = replication_.AskLaggingReplicas();
  if (lagging && overdue) logger_.Log(LogLevel::kWarning, "Some replicas lack the latest changes");
  // A write that began before they were held gets one more turn to reach the replicas.
  due_ = overdue || (!lagging && (!just_asked || replication_.hub().Replicas().empty()));
  return due_;
}

absl::Status Shutdown::Abort() {
  const std::lock_guard lock(mutex_);
  if (!deadline_micros_ || due_) return Error("ERR No shutdown in progress.");
  deadline_micros_.reset();
  services_.pause.ReleaseWrites();
  logger_.Log(LogLevel::kWarning, "The shutdown has been called off");
  return absl::OkStatus();
}

}  // namespace spillway
