// The subcommands of CLIENT by which a client names and adjusts its own connection.

#include <utility>

#include "commands/all_commands.h"
#include "commands/connection/client_labels.h"
#include "session/server_call.h"
#include "session/session.h"

namespace spillway {
namespace {

absl::Status ClientId(ServerCall& call) { return call.reply().Integer(call.session().origin.id); }

absl::Status ClientGetName(ServerCall& call) {
  const std::string name = call.session().labels().name;
  return name.empty() ? call.reply().Null() : call.reply().Bulk(name);
}

absl::Status SetClientLabel(ServerCall& call, std::string ClientLabels::* label,
                            std::string_view what) {
  RETURN_IF_ERROR(CheckClientLabel(what, call.args().back()));
  ClientLabels labels = call.session().labels();
  labels.*label = call.args().back();
  call.session().set_labels(std::move(labels));
  return call.reply().Ok();
}

absl::Status ClientSetName(ServerCall& call) {
  return SetClientLabel(call, &ClientLabels::name, "Client names");
}

absl::Status ClientSetInfo(ServerCall& call) {
  const std::string_view what = call[2];
  if (EqualsIgnoreCase(what, "lib-name")) {
    return SetClientLabel(call, &ClientLabels::library_name, what);
  }
  if (EqualsIgnoreCase(what, "lib-ver")) {
    return SetClientLabel(call, &ClientLabels::library_version, what);
  }
  return Error("ERR Unrecognized option '{}'", what);
}

// Inside EXEC it always answers, since an array with an element missing would stall the client.
absl::Status ClientReply(ServerCall& call) {
  Replies& replies = call.session().replies;
  if (EqualsIgnoreCase(call[2], "on")) {
    replies = Replies::kOn;
  } else if (EqualsIgnoreCase(call[2], "off")) {
    replies = Replies::kOff;
  } else if (EqualsIgnoreCase(call[2], "skip")) {
    if (replies != Replies::kOff) replies = Replies::kSkipNext;
  } else {
    return SyntaxError();
  }
  const bool silent = replies != Replies::kOn && call.mode() == Call::Mode::kDirect;
  return silent ? absl::OkStatus() : call.reply().Ok();
}

template <Relaxed<bool> Session::* kSwitch>
absl::Status ClientSwitch(ServerCall& call) {
  const bool on = EqualsIgnoreCase(call[2], "on");
  if (!on && !EqualsIgnoreCase(call[2], "off")) return SyntaxError();
  call.session().*kSwitch = on;
  return call.reply().Ok();
}

// Capabilities that are unknown are ignored, so that a client can name those of later servers.
absl::Status ClientCapa(ServerCall& call) {
  for (const std::string_view word : call.args(2)) {
    if (EqualsIgnoreCase(word, "redirect")) call.session().follows_redirects = true;
  }
  return call.reply().Ok();
}

absl::Status ClientImportSource(ServerCall& call) {
  if (!call.engine_settings().import_mode && !EqualsIgnoreCase(call[2], "off"))
    return Error("ERR Server is not in import mode");
  return ClientSwitch<&Session::import_source>(call);
}

}  // namespace

void AddClientSelfCommands(CommandTable& table) {
  constexpr CommandFlags kFlags = kNoScript | kAnyTime;
  // clang-format off
  table.Add(Group::kConnection, {
    {"client", nullptr, Arity(-2), kConcernsConnection | kSparesCaching, NoKeys(), "",
     "Describes and controls connections."},
    {"client|id", ClientId, Arity(2), kFlags, NoKeys(), "", "Returns the connection's number."},
    {"client|getname", ClientGetName, Arity(2), kFlags, NoKeys(), "",
     "Returns the connection's name."},
    {"client|setname", ClientSetName, Arity(3), kFlags, NoKeys(), "connection-name",
     "Names the connection."},
    {"client|setinfo", ClientSetInfo, Arity(4), kFlags, NoKeys(),
     "<LIB-NAME libname | LIB-VER libver>", "Notes which client library is in use."},
    {"client|capa", ClientCapa, Arity(-3), kFlags | kAllowBusy, NoKeys(),
     "capability [capability ...]", "With redirect, has a replica send the client to its primary."},
    {"client|import-source", ClientImportSource, Arity(3), kFlags, NoKeys(), "<ON | OFF>",
     "In import mode, lets the connection see and change expired keys."},
    {"client|reply", ClientReply, Arity(3), kFlags, NoKeys(), "<ON | OFF | SKIP>",
     "Turns replies on or off, or drops the next one."},
    {"client|no-evict", ClientSwitch<&Session::no_evict>, Arity(3), kFlags | kAdmin, NoKeys(),
     "<ON | OFF>", "Marks the connection as one that is never closed to free memory."},
    {"client|no-touch", ClientSwitch<&Session::no_touch>, Arity(3), kFlags, NoKeys(), "<ON | OFF>",
     "Keeps the connection's reads from counting as uses of a key."},
  });
  // clang-format on
}

}  // namespace spillway
