// The subcommands of CLIENT for client-side caching, and its figures in INFO.

#include <vector>

#include "commands/all_commands.h"
#include "dispatch/services.h"
#include "session/server_call.h"

namespace spillway {
namespace {

struct TrackingOptions {
  bool broadcast = false;
  bool opt_in = false;
  bool opt_out = false;
  TrackingRequest request;
};

absl::Status TakeRedirect(std::string_view text, uint64_t& redirect, ClientRegistry& clients) {
  if (redirect != 0) return Error("ERR A client can only redirect to a single other client");
  ASSIGN_OR_RETURN(const int64_t id, IntegerArgument(text));
  clients.With(id, [&](const Session& found) { redirect = found.origin.id; });
  if (redirect == 0) return Error("ERR The client ID you want redirect to does not exist");
  return absl::OkStatus();
}

absl::StatusOr<TrackingOptions> ParseTrackingOptions(Call& call, ClientRegistry& clients) {
  TrackingOptions given;
  for (ArgumentReader options(call.args(3)); !options.done();) {
    if (options.Take("redirect", 1)) {
      RETURN_IF_ERROR(TakeRedirect(options.Next(), given.request.redirect, clients));
    } else if (options.Take("prefix", 1)) {
      given.request.prefixes.push_back(options.Next());
    } else if (options.Take("bcast")) {
      given.broadcast = true;
    } else if (options.Take("optin")) {
      given.opt_in = true;
    } else if (options.Take("optout")) {
      given.opt_out = true;
    } else if (options.Take("noloop")) {
      given.request.no_loop = true;
    } else {
      return SyntaxError();
    }
  }
  return given;
}

absl::StatusOr<TrackingMode> ChooseTrackingMode(const TrackingOptions& given, TrackingMode now) {
  using enum TrackingMode;
  constexpr std::string_view kOnlyWhenOff =
      "before disabling tracking for this client, and then re-enabling it with a different mode.";
  if (!given.broadcast && !given.request.prefixes.empty()) {
    return Error("ERR PREFIX option requires BCAST mode to be enabled");
  }
  if (now != kOff && given.broadcast != (now == kBroadcast)) {
    return Error("ERR You can't switch BCAST mode on/off {}", kOnlyWhenOff);
  }
  if (given.broadcast && (given.opt_in || given.opt_out)) {
    return Error("ERR OPTIN and OPTOUT are not compatible with BCAST");
  }
  if (given.opt_in && given.opt_out)
    return Error("ERR You can't specify both OPTIN mode and OPTOUT mode");
  if ((given.opt_in && now == kOptOut) || (given.opt_out && now == kOptIn)) {
    return Error("ERR You can't switch OPTIN/OPTOUT mode {}", kOnlyWhenOff);
  }
  if (given.broadcast) return kBroadcast;
  if (given.opt_in) return kOptIn;
  return given.opt_out ? kOptOut : kEveryRead;
}

absl::Status ClientTracking(ServerCall& call, Tracking& tracking, ClientRegistry& clients) {
  ASSIGN_OR_RETURN(TrackingOptions given, ParseTrackingOptions(call, clients));
  Session& session = call.session();
  Trackers& trackers = tracking.trackers;
  if (EqualsIgnoreCase(call[2], "on")) {
    ASSIGN_OR_RETURN(given.request.mode, ChooseTrackingMode(given, session.tracking.mode));
    RETURN_IF_ERROR(trackers.Start(session, given.request));
  } else if (EqualsIgnoreCase(call[2], "off")) {
    trackers.Stop(session);
    call.FlushMail();
  } else {
    return SyntaxError();
  }
  return call.reply().Ok();
}

absl::Status ClientCaching(ServerCall& call) {
  TrackingState& state = call.session().tracking;
  if (!state.on()) {
    return Error(
        "ERR CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or "
        "OPTOUT mode enabled");
  }
  const bool yes = EqualsIgnoreCase(call[2], "yes");
  if (!yes && !EqualsIgnoreCase(call[2], "no")) return SyntaxError();
  if (state.mode != (yes ? TrackingMode::kOptIn : TrackingMode::kOptOut)) {
    return Error("ERR CLIENT CACHING {} is only valid when tracking is enabled in {} mode.",
                 yes ? "YES" : "NO", yes ? "OPTIN" : "OPTOUT");
  }
  state.caching =
      call.mode() == Call::Mode::kDirect ? CachingChoice::kForNext : CachingChoice::kForThis;
  return call.reply().Ok();
}

absl::Status ClientGetRedir(ServerCall& call) {
  return call.reply().Integer(call.session().tracking.shown_redirect());
}

std::vector<std::string_view> TrackingFlags(const TrackingState& state) {
  std::vector<std::string_view> flags = {state.on() ? "on" : "off"};
  if (state.mode == TrackingMode::kBroadcast) flags.emplace_back("bcast");
  if (state.mode == TrackingMode::kOptIn || state.mode == TrackingMode::kOptOut) {
    const bool in = state.mode == TrackingMode::kOptIn;
    flags.emplace_back(in ? "optin" : "optout");
    if (state.caching != CachingChoice::kNone)
      flags.emplace_back(in ? "caching-yes" : "caching-no");
  }
  if (state.no_loop) flags.emplace_back("noloop");
  if (state.redirect_broken) flags.emplace_back("broken_redirect");
  return flags;
}

absl::Status ClientTrackingInfo(ServerCall& call, Tracking& tracking) {
  const Session& session = call.session();
  const std::vector<std::string_view> flags = TrackingFlags(session.tracking);
  ReplyWriter& reply = call.reply();
  reply.Map(3);
  reply.Bulk("flags");
  reply.Set(flags.size());
  for (const std::string_view flag : flags) reply.Bulk(flag);
  reply.Bulk("redirect");
  reply.Integer(session.tracking.shown_redirect());
  reply.Bulk("prefixes");
  return reply.BulkArray(tracking.trackers.PrefixesOf(session));
}

}  // namespace

void AddClientTrackingCommands(Services& services) {
  const Tracking& tracking = services.tracking;
  services.info.Add("Clients", [&](Call&, InfoFields& fields) {
    fields.Set("tracking_clients", tracking.trackers.count());
  });
  services.info.Add("Stats", [&](Call&, InfoFields& fields) {
    fields.Set("tracking_total_keys", tracking.readers.keys());
    fields.Set("tracking_total_items", tracking.readers.CountIds());
    fields.Set("tracking_total_prefixes", tracking.trackers.prefix_count());
  });
  constexpr CommandFlags kFlags = kNoScript | kAnyTime;
  // clang-format off
  services.commands.Add(Group::kConnection, {
    {"client|tracking", With(ClientTracking, services.tracking, services.clients), Arity(-3),
     kFlags, NoKeys(),
     "<ON | OFF> [REDIRECT client-id] [PREFIX prefix [PREFIX prefix ...]] [BCAST] [OPTIN] [OPTOUT] "
     "[NOLOOP]",
     "Turns on or off the messages that tell when cached keys change."},
    {"client|caching", ClientCaching, Arity(3), kFlags, NoKeys(), "<YES | NO>",
     "Says whether the keys of the next command are tracked."},
    {"client|getredir", ClientGetRedir, Arity(2), kFlags, NoKeys(), "",
     "Returns the id of the client that gets this one's invalidations."},
    {"client|trackinginfo", With(ClientTrackingInfo, services.tracking), Arity(2), kFlags, NoKeys(),
     "", "Describes this connection's tracking."},
  });
  // clang-format on
}

}  // namespace spillway
