#include "session/login.h"

#include <utility>

namespace spillway {

Account::Account(std::string name, Rights rights)
    : name_(std::move(name)), rights_(std::move(rights)) {}

Rights Account::rights() const {
  const std::lock_guard lock(mutex_);
  return rights_;
}

void Account::Replace(Rights rights) {
  const std::lock_guard lock(mutex_);
  rights_ = std::move(rights);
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
  Rights rights = account_->rights();
  user_ = std::move(rights.user);
  exempt_version_ = authenticated_ && rights.unrestricted ? seen_version_ : 0;
}

}  // namespace spillway
