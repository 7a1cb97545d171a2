#include "config/users/user_store.h"

#include <fmt/format.h>

#include "acl/user.h"
#include "config/faults.h"
#include "config/users/configured_users.h"
#include "config/users/user_lines.h"
#include "session/server_call.h"

namespace spillway {

UserStore::UserStore(const Config& config, Services& services, Logger& logger)
    : config_(config), services_(services), logger_(logger) {
  constexpr CommandFlags kFlags = kAdmin | kNoScript | kAnyTime;
  services.commands.Add(
      Group::kServer,
      {{"acl|load", [this](ServerCall& call) { return LoadCommand(call); }, Arity(2),
        kFlags | kExclusive, NoKeys(), "", "Replaces all users with those of the ACL file."},
       {"acl|save", [this](ServerCall& call) { return SaveCommand(call); }, Arity(2), kFlags,
        NoKeys(), "", "Writes all users to the ACL file."}});
}

absl::Status UserStore::Load(const Session* caller) {
  ASSIGN_OR_RETURN(UserTable table, ConfiguredUsers(config_, services_.commands));
  const User& default_user = table.find(kDefaultUser)->second;
  const std::string requirepass = config_.Get("requirepass").text;
  if (!requirepass.empty() &&
      !(default_user.needs_password() && default_user.Accepts(PasswordHash::Of(requirepass)))) {
    logger_.Log(LogLevel::kWarning,
                "requirepass has no effect: the rules for the user default take its place");
  }
  services_.users.ReplaceAll(std::move(table), caller);
  return absl::OkStatus();
}

absl::Status UserStore::ExpectFile() const {
  if (!config_.Get("aclfile").text.empty()) return absl::OkStatus();
  return Error(
      "ERR This Redis instance is not configured to use an ACL file. You may want to specify users "
      "via the ACL SETUSER command and then issue a CONFIG REWRITE (assuming you have a Redis "
      "configuration file set) in order to store users in the Redis configuration.");
}

absl::Status UserStore::LoadCommand(ServerCall& call) {
  RETURN_IF_ERROR(ExpectFile());
  if (const absl::Status status = Load(&call.session()); !status.ok()) {
    return Error(
        "ERR {}. WARNING: ACL errors detected, no change to the previously active ACL rules was "
        "performed",
        fmt::join(Faults::LinesOf(status), ". "));
  }
  return call.reply().Ok();
}

absl::Status UserStore::SaveCommand(ServerCall& call) {
  RETURN_IF_ERROR(ExpectFile());
  const std::string path = config_.Get("aclfile").text;
  const std::lock_guard lock(save_mutex_);
  if (const absl::Status status = WriteAclFile(path, services_.users.All()); !status.ok()) {
    return Error("ERR There was an error trying to save the ACLs. {}", Message(status));
  }
  return call.reply().Ok();
}

}  // namespace spillway
