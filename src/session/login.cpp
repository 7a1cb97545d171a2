#include "session/login.h"

#include <utility>

#include "acl/user.h"

namespace spillway {

Account::Account(std::string name, User user)
    : name_(std::move(name)), user_(std::make_shared<const User>(std::move(user))) {}

std::shared_ptr<const User> Account::user() const {
  const std::lock_guard lock(mutex_);
  return user_;
}

void Account::Replace(User user) {
  const std::lock_guard lock(mutex_);
  user_ = std::make_shared<const User>(std::move(user));
  ++version_;
}

void Login::Set(std::shared_ptr<const Account> account, bool authenticated) {
  account_ = std::move(account);
  authenticated_ = authenticated;
  Refresh();
}

// The version is read first, so a change between the two reads leaves the login outdated.
void Login::Refresh() {
  seen_version_ = account_->version();
  user_ = account_->user();
  exempt_version_ = authenticated_ && user_->AllowsEverything() ? seen_version_ : 0;
}

}  // namespace spillway
