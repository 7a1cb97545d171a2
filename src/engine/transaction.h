#pragma once

#include "base/check.h"
#include "base/random.h"
#include "engine/change.h"
#include "engine/engine.h"
#include "engine/key_event.h"

namespace spillway {

// What a thread does while a lock is long in coming.
class StallHandler {
 public:
  virtual ~StallHandler() = default;

  // Called about every millisecond. Returns whether to wait on. It may give up only if it is
  // allowed to, and another thread holds every shard.
  virtual bool KeepWaiting(bool may_give_up) = 0;
};

// One thread's access to the engine, used again and again. Between Begin and End it holds a set of
// shards, time stands still, and changes gather into one commit. Holding every shard is exclusive
// mode, for work whose keys cannot be known beforehand.
class Transaction {
 public:
  class Borrowing;

  explicit Transaction(Engine& engine, KeyObserver* observer = nullptr,
                       StallHandler* stalls = nullptr)
      : engine_(engine), observer_(observer), stalls_(stalls), random_(engine.NewSeed()) {}
  Transaction(const Transaction&) = delete;
  Transaction& operator=(const Transaction&) = delete;

  // `now` is a recent reading of the engine's clock; it is read again if a lock had to be awaited.
  void Begin(ShardSet shards, Millis now) { Lock(shards, now, /*may_give_up=*/false); }
  // Returns false, and holds nothing, if the stall handler gives up.
  bool TryBegin(ShardSet shards, Millis now) { return Lock(shards, now, /*may_give_up=*/true); }

  void End() {
    if (!commit_.empty()) Publish();
    locked_.ForEach([this](size_t index) { engine_.shard(index).mutex.unlock(); });
    held_ = locked_ = {};
  }

  Engine& engine() { return engine_; }
  Millis now() const { return now_; }
  Random& random() { return random_; }
  ShardSet held() const { return held_; }
  bool borrowing() const { return borrowing_; }
  KeyObserver* observer() { return observer_; }

  // Until the next Begin, a key past its deadline is hidden but not deleted. Only for reading.
  void set_keeps_due_keys(bool keeps) { keeps_due_keys_ = keeps; }
  bool keeps_due_keys() const { return keeps_due_keys_; }

  Shard& shard(size_t index) {
    SPILLWAY_CHECK(held_.contains(index));
    return engine_.shard(index);
  }

  // Whether any sink wants the changes; if none does they need not be put together.
  bool recording() const { return engine_.recording(); }
  Commit& commit() { return commit_; }
  // Ends the commit ahead of the transaction, as must be done before a sink starts or stops.
  void Publish();

  // These need every shard.
  KeyspaceCounters SumCounters();
  void ResetCounters();
  // An empty value removes the entry.
  void SetMetadata(std::string_view name, std::string_view value);

 private:
  bool Lock(ShardSet shards, Millis now, bool may_give_up) {
    now_ = now;
    held_ = locked_ = shards;
    keeps_due_keys_ = false;
    return shards.All([&](size_t index) {
      if (engine_.shard(index).mutex.try_lock()) [[likely]]
        return true;
      return Await(index, may_give_up);
    });
  }
  bool Await(size_t index, bool may_give_up);

  Engine& engine_;
  KeyObserver* observer_;
  StallHandler* stalls_;
  ShardSet held_;
  ShardSet locked_;  // the same, unless they are borrowed
  Millis now_ = 0;
  bool keeps_due_keys_ = false;
  bool borrowing_ = false;
  Random random_;
  Commit commit_;
};

// For a scope in which some transaction, perhaps this very one, holds every shard and has agreed to
// touch none. What this one was doing is set aside, and it begins and ends without locking. It
// must change no key.
class Transaction::Borrowing {
 public:
  explicit Borrowing(Transaction& transaction) : transaction_(transaction) { Exchange(); }
  Borrowing(const Borrowing&) = delete;
  Borrowing& operator=(const Borrowing&) = delete;
  ~Borrowing() { Exchange(); }

 private:
  void Exchange();

  Transaction& transaction_;
  ShardSet held_;
  ShardSet locked_;
  Millis now_ = transaction_.now_;
  bool keeps_due_keys_ = true;
  bool borrowing_ = true;
  Commit commit_;
};

// Holds shards for a scope, at the present time.
class TransactionScope {
 public:
  TransactionScope(Transaction& transaction, ShardSet shards) : transaction_(transaction) {
    transaction.Begin(shards, transaction.engine().clock().Now());
  }
  TransactionScope(const TransactionScope&) = delete;
  TransactionScope& operator=(const TransactionScope&) = delete;
  ~TransactionScope() { transaction_.End(); }

 private:
  Transaction& transaction_;
};

}  // namespace spillway
