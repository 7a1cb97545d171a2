#include "server/shutdown.h"

#include <sys/eventfd.h>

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

Shutdown::Shutdown(Services& services, Saver& saver)
    : services_(services), saver_(saver), event_(eventfd(0, EFD_CLOEXEC)) {
  services.commands.Add(
      Group::kServer,
      {{"shutdown", [this](Call& call) { return Handle(call); }, Arity(-1),
        kAdmin | kNoScript | kAnyTime | kNoMulti | kAllowBusy, NoKeys().ExclusiveWhen(SavesFirst),
        "[NOSAVE | SAVE] [NOW] [FORCE] [ABORT]", "Stops the server."}});
}

absl::Status Shutdown::Handle(Call& call) {
  ASSIGN_OR_RETURN(const ShutdownOptions options, ParseShutdown(call.args(1)));
  if (options.abort) return Error("ERR No shutdown in progress.");
  if (call.transaction().borrowing() && !options.no_save) return services_.busy.Refusal();
  if (!options.save) {
    call.session().closing = true;
    Request(options.now || call.transaction().borrowing());
    return absl::OkStatus();
  }
  const auto conclude = [this, options](const absl::Status& saved) {
    if (saved.ok() || options.force) return Request(options.now);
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

void Shutdown::Request(bool now) {
  now_ = now;
  eventfd_write(event_.get(), 1);
}

}  // namespace spillway
