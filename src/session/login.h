#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string>

namespace spillway {

class User;

// A user's ACL rules. A session only carries them, for the ACL layer to interpret.
struct Rights {
  std::shared_ptr<const User> user;
  bool unrestricted = false;  // no request needs checking
};

// A user name, and the rules that hold for it just now. Thread-safe.
class Account {
 public:
  Account(std::string name, Rights rights);

  const std::string& name() const { return name_; }
  Rights rights() const;
  std::shared_ptr<const User> user() const { return rights().user; }
  // Counts from one, and goes up with each Replace.
  uint64_t version() const { return version_.load(std::memory_order_acquire); }
  void Replace(Rights rights);

 private:
  const std::string name_;
  std::atomic<uint64_t> version_ = 1;
  mutable std::mutex mutex_;
  Rights rights_;
};

// The account that a client is logged in to. It keeps the rules that it saw last, so a check takes
// no lock and writes nothing that threads share. Only the thread that runs the client's command may
// use it.
class Login {
 public:
  void Set(std::shared_ptr<const Account> account, bool authenticated);

  const Account& account() const { return *account_; }
  bool authenticated() const { return authenticated_; }
  // True only if the client is authenticated and may do everything.
  bool exempt() const { return account_->version() == exempt_version_; }
  // Whether the rules have changed since user() last gave them.
  bool outdated() const { return account_->version() != seen_version_; }
  // The current rules. The reference is valid until the next call.
  const User& user() {
    if (outdated()) Refresh();
    return *user_;
  }

 private:
  void Refresh();

  std::shared_ptr<const Account> account_;
  uint64_t exempt_version_ = 0;
  uint64_t seen_version_ = 0;
  std::shared_ptr<const User> user_;
  bool authenticated_ = false;
};

}  // namespace spillway
