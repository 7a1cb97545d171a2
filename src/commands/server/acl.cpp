// ACL: users, their rules, and what they were denied. The server adds LOAD and SAVE.

#include <algorithm>

#include "acl/authorization.h"
#include "acl/rule_text.h"
#include "acl/user.h"
#include "base/random.h"
#include "command/command.h"
#include "command/command_traits.h"
#include "commands/all_commands.h"
#include "dispatch/services.h"
#include "resp/reply_writer.h"
#include "session/server_call.h"

namespace spillway {
namespace {

absl::Status AclSetUser(ServerCall& call, Users& users) {
  if (!IsOneWord(call[2])) return Error("ERR Usernames can't contain spaces or null characters");
  const auto apply_rules = [&](User& user) {
    const std::optional<RuleFault> fault = user.Apply(call.args(3), users.rule_settings());
    if (!fault) return absl::OkStatus();
    if (fault->unclosed) {
      return Error("ERR Unmatched parenthesis in acl selector starting at '{}'.", fault->rule);
    }
    return Error("ERR Error in ACL SETUSER modifier '{}': {}", fault->rule, fault->reason);
  };
  RETURN_IF_ERROR(users.Edit(call[2], apply_rules, &call.session()));
  return call.reply().Ok();
}

absl::Status AclDelUser(ServerCall& call, Users& users) {
  if (std::ranges::count(call.args(2), kDefaultUser) != 0) {
    return Error("ERR The 'default' user cannot be removed");
  }
  size_t deleted = 0;
  for (const std::string_view name : call.args(2)) {
    if (users.Delete(name, &call.session())) ++deleted;
  }
  return call.reply().Integer(deleted);
}

void WriteSelector(MapWriter& map, const Selector& selector) {
  map.Key("commands").Bulk(JoinRules(selector.CommandRuleList()));
  map.Key("keys").Bulk(JoinRules(selector.KeyRules()));
  map.Key("channels").Bulk(JoinRules(selector.ChannelRules()));
  if (!selector.databases().AllowsAll()) map.Key("databases").Bulk(selector.databases().Rule());
}

absl::Status AclGetUser(Call& call, Users& users) {
  ReplyWriter& reply = call.reply();
  const std::shared_ptr<const User> user = users.Find(call[2]);
  if (user == nullptr) return reply.Null();
  MapWriter map(reply);
  const std::vector<std::string> flags = user->Flags();
  map.Key("flags").Set(flags.size());
  for (const std::string& flag : flags) reply.Bulk(flag);
  map.Key("passwords").Array(user->passwords().size());
  for (const PasswordHash& hash : user->passwords()) reply.Bulk(hash.digits());
  WriteSelector(map, user->selectors().front());
  map.Key("selectors").Array(user->selectors().size() - 1);
  for (const Selector& selector : user->selectors().subspan(1)) {
    MapWriter inner(reply);
    WriteSelector(inner, selector);
  }
  return absl::OkStatus();
}

absl::Status AclList(Call& call, Users& users) {
  const UserTable table = users.All();
  call.reply().Array(table.size());
  for (const auto& [name, user] : table)
    call.reply().Bulk(fmt::format("user {} {}", name, JoinRules(user.Rules())));
  return absl::OkStatus();
}

absl::Status AclUsers(Call& call, Users& users) {
  const UserTable table = users.All();
  call.reply().Array(table.size());
  for (const auto& [name, user] : table) call.reply().Bulk(name);
  return absl::OkStatus();
}

absl::Status AclWhoAmI(ServerCall& call) {
  return call.reply().Bulk(call.session().login.account().name());
}

absl::Status AclCat(Call& call, CommandTable& commands) {
  if (call.size() > 3) return call.SubcommandSyntaxError();
  std::vector<std::string_view> names;
  if (call.size() == 2) {
    for (const std::string_view category : AllAclCategories(commands))
      names.push_back(category.substr(1));
    return call.reply().BulkArray(names);
  }
  const std::string category = "@" + LowerCase(call[2]);
  if (!IsAclCategory(commands, category)) {
    return Error("ERR Unknown category '{}'", call[2].substr(0, 128));
  }
  for (const Command& command : commands.all()) {
    if (IsInAclCategory(command, category)) names.push_back(command.name);
  }
  return call.reply().BulkArray(names);
}

absl::Status AclDryRun(ServerCall& call, Users& users, CommandTable& commands) {
  const std::shared_ptr<const User> user = users.Find(call[2]);
  if (user == nullptr) return Error("ERR User '{}' not found", call[2]);
  const Args request = call.args(3);
  const Command* const command = commands.Resolve(request);
  if (command == nullptr) return Error("ERR Command '{}' not found", request[0]);
  if (!command->arity.Accepts(request.size())) return WrongArityError(command->name);
  const std::optional<Denial> denial =
      user->Check(*command, request, {call.index(), call.engine().databases()});
  if (!denial) return call.reply().Ok();
  return call.reply().Bulk(ExplainDenial(*denial, call[2], *command, request));
}

absl::Status AclGenPass(Call& call) {
  constexpr int64_t kMostBits = 4096;
  if (call.size() > 3) return call.SubcommandSyntaxError();
  ASSIGN_OR_RETURN(const int64_t bits, IntegerArgument(call.size() == 3 ? call[2] : "256"));
  if (bits <= 0 || bits > kMostBits) {
    return Error(
        "ERR ACL GENPASS argument must be the number of bits for the output password, a positive "
        "number up to {}",
        kMostBits);
  }
  return call.reply().Bulk(RandomHexDigits((bits + 3) / 4));
}

void WriteDenial(ReplyWriter& reply, const DenialLog::Entry& entry, Millis now) {
  std::string_view context = "multi";
  if (entry.event.context == AclContext::kTopLevel) context = "toplevel";
  if (entry.event.context == AclContext::kLua) context = "lua";
  MapWriter map(reply);
  map.Key("count").Integer(entry.count);
  map.Key("reason").Bulk(NameOf(entry.event.reason));
  map.Key("context").Bulk(context);
  map.Key("object").Bulk(entry.event.object);
  map.Key("username").Bulk(entry.event.user);
  map.Key("age-seconds")
      .Double(static_cast<double>(std::max<Millis>(now - entry.updated, 0)) / 1000);
  map.Key("client-info").Bulk(entry.client);
  map.Key("entry-id").Integer(entry.id);
  map.Key("timestamp-created").Integer(entry.created);
  map.Key("timestamp-last-updated").Integer(entry.updated);
}

absl::Status AclLog(Call& call, DenialLog& denials) {
  if (call.size() > 3) return call.SubcommandSyntaxError();
  DenialLog& log = denials;
  if (ArgumentReader(call.args(2)).Take("reset")) {
    log.Clear();
    return call.reply().Ok();
  }
  ASSIGN_OR_RETURN(const int64_t most, IntegerArgument(call.size() == 3 ? call[2] : "10"));
  const std::vector<DenialLog::Entry> entries = log.Latest(std::max<int64_t>(most, 0));
  call.reply().Array(entries.size());
  for (const DenialLog::Entry& entry : entries) WriteDenial(call.reply(), entry, call.now());
  return absl::OkStatus();
}

void ReportDenials(const DenialLog& log, InfoFields& fields) {
  using enum Denial::Reason;
  fields.Set("acl_access_denied_auth", log.Count(kAuth));
  fields.Set("acl_access_denied_cmd", log.Count(kCommand));
  fields.Set("acl_access_denied_key", log.Count(kKey));
  fields.Set("acl_access_denied_channel", log.Count(kChannel));
  fields.Set("acl_access_denied_tls_cert", log.Count(kCertificate));
  fields.Set("acl_access_denied_db", log.Count(kDatabase));
}

}  // namespace

void AddAclCommands(Services& services) {
  constexpr CommandFlags kAsks = kNoScript | kAnyTime;
  constexpr CommandFlags kInspects = kAsks | kAdmin;
  // Rules must not change halfway through another client's EXEC or script.
  constexpr CommandFlags kChanges = kInspects | kExclusive;
  services.info.Add(
      "Stats", [&](ServerCall&, InfoFields& fields) { ReportDenials(services.denials, fields); });
  // clang-format off
  services.commands.Add(Group::kServer, {
    {"acl", nullptr, Arity(-2), 0, NoKeys(), "", "Manages users and their rights."},
    {"acl|cat", With(AclCat, services.commands), Arity(-2), kAsks, NoKeys(), "[category]",
     "Lists the categories, or the commands in one."},
    {"acl|deluser", With(AclDelUser, services.users), Arity(-3), kChanges, NoKeys(),
     "username [username ...]", "Deletes users and closes their connections."},
    {"acl|dryrun", With(AclDryRun, services.users, services.commands), Arity(-4), kInspects,
     NoKeys(), "username command [arg [arg ...]]",
     "Tells whether a user may run a command, without running it.",
     {.is_secret = SecretsFrom<4>}},  // the command may be AUTH
    {"acl|genpass", AclGenPass, Arity(-2), kAsks, NoKeys(), "[bits]",
     "Returns a random password, by default of 256 bits."},
    {"acl|getuser", With(AclGetUser, services.users), Arity(3), kInspects, NoKeys(), "username",
     "Describes a user."},
    {"acl|list", With(AclList, services.users), Arity(2), kInspects, NoKeys(), "",
     "Returns each user as a line of rules."},
    {"acl|log", With(AclLog, services.denials), Arity(-2), kInspects, NoKeys(), "[count | RESET]",
     "Returns the latest denials and failed logins, or forgets them."},
    {"acl|setuser", With(AclSetUser, services.users), Arity(-3), kChanges, NoKeys(),
     "username [rule [rule ...]]",
     "Creates a user, or adds to its rules.", {.is_secret = SecretsFrom<2>}},
    {"acl|users", With(AclUsers, services.users), Arity(2), kInspects, NoKeys(), "",
     "Returns the names of the users."},
    {"acl|whoami", AclWhoAmI, Arity(2), kAsks, NoKeys(), "", "Returns this connection's user."},
  });
  // clang-format on
}

}  // namespace spillway
