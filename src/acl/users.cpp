#include "acl/users.h"

#include <algorithm>
#include <utility>

#include "acl/user.h"
#include "pubsub/broker.h"
#include "session/client_registry.h"

namespace spillway {
namespace {

Rights RightsOf(User user) {
  const bool unrestricted = user.AllowsEverything();
  return {std::make_shared<const User>(std::move(user)), unrestricted};
}

void Become(Session& session, const std::shared_ptr<Account>& account, bool authenticated) {
  session.login.Set(account, authenticated);
  ClientLabels labels = session.labels();
  labels.user = account->name();
  session.set_labels(std::move(labels));
}

bool KeepsAllChannels(const User& before, const User& after) {
  return std::ranges::all_of(before.selectors(), [&](const Selector& selector) {
    return std::ranges::all_of(selector.ChannelRules(), [&](std::string_view rule) {
      return after.AllowsChannel(rule.substr(1), /*is_pattern=*/true);
    });
  });
}

}  // namespace

Users::Users(const CommandTable& commands, ClientRegistry& clients, Broker& broker)
    : commands_(commands),
      clients_(clients),
      broker_(broker),
      default_(std::make_shared<Account>(std::string(kDefaultUser),
                                         RightsOf(User::Unrestricted(commands, "")))) {
  accounts_.emplace(kDefaultUser, default_);
}

RuleSettings Users::rule_settings() const { return {commands_, all_channels_by_default}; }

void Users::LogInAsDefault(Session& session) {
  const std::lock_guard lock(mutex_);
  Become(session, default_, !login_required_);
}

void Users::LogInAsSuperuser(Session& session) {
  const auto account =
      std::make_shared<Account>("(superuser)", RightsOf(User::Unrestricted(commands_, "")));
  Become(session, account, /*authenticated=*/true);
}

bool Users::LogIn(Session& session, std::string_view name, std::string_view password) {
  // Even for an unknown name, or the time taken would tell which names there are.
  const PasswordHash attempt = PasswordHash::Of(password);
  const std::lock_guard lock(mutex_);
  const auto found = accounts_.find(name);
  if (found == accounts_.end() || !found->second->user()->Accepts(attempt)) return false;
  Become(session, found->second, /*authenticated=*/true);
  return true;
}

bool Users::LogInWithoutPassword(Session& session, std::string_view name) {
  const std::lock_guard lock(mutex_);
  const auto found = accounts_.find(name);
  if (found == accounts_.end() || !found->second->user()->enabled()) return false;
  Become(session, found->second, /*authenticated=*/true);
  return true;
}

std::shared_ptr<const User> Users::Find(std::string_view name) const {
  const std::lock_guard lock(mutex_);
  const auto found = accounts_.find(name);
  return found == accounts_.end() ? nullptr : found->second->user();
}

UserTable Users::All() const {
  const std::lock_guard lock(mutex_);
  UserTable table;
  for (const auto& [name, account] : accounts_) table.emplace(name, *account->user());
  return table;
}

void Users::SetDefaultPassword(std::string_view password) {
  const std::lock_guard lock(mutex_);
  User user = *default_->user();
  user.SetOnlyPassword(password);
  Replace(*default_, std::move(user));
}

absl::Status Users::Edit(std::string_view name, absl::FunctionRef<absl::Status(User&)> edit,
                         const Session* caller) {
  const auto hold = broker_.Hold();
  const std::lock_guard lock(mutex_);
  const auto found = accounts_.find(name);
  if (found == accounts_.end()) {
    User user(rule_settings());
    RETURN_IF_ERROR(edit(user));
    accounts_.emplace(name,
                      std::make_shared<Account>(std::string(name), RightsOf(std::move(user))));
    return absl::OkStatus();
  }
  Account& account = *found->second;
  const std::shared_ptr<const User> before = account.user();
  User user = *before;
  RETURN_IF_ERROR(edit(user));
  Replace(account, std::move(user));
  DropForbiddenListeners(account, *before, caller);
  return absl::OkStatus();
}

bool Users::Delete(std::string_view name, const Session* caller) {
  const std::lock_guard lock(mutex_);
  if (!accounts_.contains(name)) return false;
  Close([&](const Account& account) { return account.name() == name; }, caller);
  return true;
}

void Users::ReplaceAll(UserTable table, const Session* caller) {
  const auto hold = broker_.Hold();
  const std::lock_guard lock(mutex_);
  Close([&](const Account& account) { return !table.contains(account.name()); }, caller);
  for (auto& [name, user] : table) {
    const auto found = accounts_.find(name);
    if (found == accounts_.end()) {
      accounts_.emplace(name, std::make_shared<Account>(name, RightsOf(std::move(user))));
      continue;
    }
    const std::shared_ptr<const User> before = found->second->user();
    Replace(*found->second, std::move(user));
    DropForbiddenListeners(*found->second, *before, caller);
  }
}

void Users::Replace(Account& account, User user) {
  if (&account == default_.get()) {
    default_needs_password_ = user.needs_password();
    login_required_ = user.needs_password() || !user.enabled();
  }
  account.Replace(RightsOf(std::move(user)));
}

void Users::DropForbiddenListeners(const Account& account, const User& before,
                                   const Session* caller) {
  const std::shared_ptr<const User> user = account.user();
  if (KeepsAllChannels(before, *user)) return;
  broker_.ForEachSubscription([&](Session& session, Topic topic, std::string_view name) {
    if (&session.login.account() != &account) return;
    if (!user->AllowsChannel(name, topic == Topic::kPattern)) SendAway(session, caller);
  });
}

void Users::Close(absl::FunctionRef<bool(const Account&)> goes, const Session* caller) {
  clients_.ForEach([&](Session& session) {
    if (goes(session.login.account())) SendAway(session, caller);
  });
  std::erase_if(accounts_, [&](const auto& entry) {
    if (!goes(*entry.second)) return false;
    // A client may start one more request before it notices that it is to leave.
    entry.second->Replace(RightsOf(User(RuleSettings{commands_})));
    return true;
  });
}

}  // namespace spillway
