#pragma once

#include <atomic>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "blocking/key_registry.h"
#include "command/arguments.h"
#include "command/call.h"
#include "dispatch/services.h"
#include "engine/key.h"
#include "engine/shard_set.h"
#include "session/session.h"

namespace spillway {

// A command that found nothing to take, kept to be run again when one of its keys changes.
struct Wait {
  using Queue = std::list<Wait*>;
  using Retries = std::multimap<Millis, Wait*>;
  struct Place {
    std::string key;
    Queue::iterator position;
  };

  Session* session;
  const Command* command;
  OwnedArgs args;
  Type type;
  bool wakes_on_loss;
  std::function<Replied(ReplyWriter& reply)> on_timeout;
  bool silent;  // the client wants no reply
  // The keys that it adds to. It runs again under every lock, where a fetch would hold up all
  // clients.
  std::vector<Pin> pins;
  std::vector<Place> places;
  std::optional<Retries::iterator> retry;
};

// The clients blocked on each key, in order of arrival. Callers hold the shards of the keys
// concerned.
class WaitQueues {
 public:
  struct Waiters {
    Wait::Queue queue;
    size_t waking_on_loss = 0;
    const KeyObserver* signalled_to = nullptr;  // who has noted the key already, and will serve it
  };

  explicit WaitQueues(const Engine& engine) : waiters_(engine) {}

  // Makes `wait` its session's, and queues it on each of `keys`.
  void Add(std::unique_ptr<Wait> wait, Args keys);
  // Ends the session's wait, which must exist.
  void Remove(Session& session);
  // Ends it and sends `reply` as the answer to the blocked command.
  void Answer(Session& session, std::string_view reply);
  // Ends it as its timeout would, if it has not ended yet. Returns whether it did.
  bool TimeOut(Session& session);

  // Has the wait run again at `time`, in place of any time that was set before.
  void SetRetry(Wait& wait, std::optional<Millis> time);
  // Needs no shard.
  bool HasRetryBy(Millis now) const { return next_retry_.load(std::memory_order_relaxed) <= now; }
  // Removes a retry whose time has come, and returns its wait or null. It needs every shard.
  const Wait* TakeRetry(Millis now);

  bool AnyIn(ShardSet shards) const { return waiters_.AnyIn(shards); }
  Waiters* Find(int db, Key key) { return waiters_.Find(db, key); }
  std::vector<std::string> KeysIn(int db) const { return waiters_.NamesIn(db); }
  size_t key_count() const { return waiters_.size(); }

 private:
  KeyRegistry<Waiters> waiters_;
  std::mutex retries_mutex_;
  Wait::Retries retries_;
  std::atomic<Millis> next_retry_ = INT64_MAX;
};

// A client that is blocked on something other than keys. All of it needs every shard.
class DeferredReply {
 public:
  // Blocks the client of a command that is exclusive. `reply` answers it in the end, whether by
  // Send, by the timeout or by CLIENT UNBLOCK; or at once, where a command cannot block.
  DeferredReply(Call& call, Millis timeout, TimeoutReply reply) : waits_(&call.services().waits) {
    auto owned_by_wait = std::make_shared<Session*>(&call.session());
    client_ = owned_by_wait;
    call.Block({.timeout = timeout,
                .on_timeout = [owned_by_wait, answer = std::move(reply)](
                                  ReplyWriter& writer) { return answer(writer); }})
        .IgnoreError();
  }

  bool waiting() const { return !client_.expired(); }
  void Send() const {
    if (waiting()) waits_->TimeOut(**client_.lock());
  }

 private:
  WaitQueues* waits_;
  std::weak_ptr<Session*> client_;
};

}  // namespace spillway
