#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>

#include <absl/functional/function_ref.h>

#include "base/status.h"
#include "base/sync/relaxed.h"

namespace spillway {

class Account;
class Broker;
class ClientRegistry;
class CommandTable;
class Session;
class User;
struct RuleSettings;

inline constexpr std::string_view kDefaultUser = "default";

using UserTable = std::map<std::string, User, std::less<>>;

// All users, and which client is which. Thread-safe. Its lock comes after the broker's and before
// the client registry's, and is held whenever a client changes its account.
class Users {
 public:
  Users(const CommandTable& commands, ClientRegistry& clients, Broker& broker);

  RuleSettings rule_settings() const;
  bool default_needs_password() const { return default_needs_password_; }
  // Whether a client that has not authenticated is refused.
  bool login_required() const { return login_required_; }

  // Logs a new connection, or one that has sent RESET, in as the default user.
  void LogInAsDefault(Session& session);
  // Gives every right to a session that replays commands, whatever the default user may do.
  void LogInAsSuperuser(Session& session);
  // Returns false, and changes nothing, if the name or password is wrong.
  bool LogIn(Session& session, std::string_view name, std::string_view password);
  // For a client that has proved its name in another way. The user must exist and be enabled.
  bool LogInWithoutPassword(Session& session, std::string_view name);

  // The user of this name, or null.
  std::shared_ptr<const User> Find(std::string_view name) const;
  UserTable All() const;

  void SetDefaultPassword(std::string_view password);

  // Edit, Delete and ReplaceAll disconnect the clients of a deleted user, and those subscribed to a
  // channel which their user loses. The `caller` first gets its reply.

  // Gives `edit` a copy of the user, or a new one, which comes into force if it succeeds.
  absl::Status Edit(std::string_view name, absl::FunctionRef<absl::Status(User&)> edit,
                    const Session* caller);
  // Deletes a user other than the default one. Returns whether it existed.
  bool Delete(std::string_view name, const Session* caller);
  // Deletes the users that the table lacks. It must have a default user.
  void ReplaceAll(UserTable table, const Session* caller);

  Relaxed<bool> all_channels_by_default;

 private:
  void Replace(Account& account, User user);
  void DropForbiddenListeners(const Account& account, const User& before, const Session* caller);
  void Close(absl::FunctionRef<bool(const Account&)> goes, const Session* caller);

  const CommandTable& commands_;
  ClientRegistry& clients_;
  Broker& broker_;
  Relaxed<bool> default_needs_password_;
  Relaxed<bool> login_required_;
  mutable std::mutex mutex_;
  const std::shared_ptr<Account> default_;
  std::map<std::string, std::shared_ptr<Account>, std::less<>> accounts_;
};

}  // namespace spillway
