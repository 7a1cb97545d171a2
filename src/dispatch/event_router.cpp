#include "dispatch/event_router.h"

#include <utility>

#include "engine/database_upkeep.h"

namespace spillway {

void EventRouter::OnKeyEvent(int db, Key key, const KeyEvent& event) {
  if (event.breaks_watch) {
    services_.watches.KeyChanged(db, key);
    if (invalidator_.in_use()) [[unlikely]]
      invalidator_.KeyChanged(key, event);
  }
  if (event.event_class != EventClass::kKeyMiss) Signal(db, key);
  const NotificationFilter filter = services_.settings.notify_keyspace_events;
  if (filter.Passes(event.event_class) && !event.name.empty()) [[unlikely]] {
    PublishKeyEvent(services_.broker, filter, db, key.name, event);
  }
}

bool EventRouter::wants_parts() const {
  return services_.settings.notify_keyspace_events.get().names_parts();
}

void EventRouter::OnAllKeys(Transaction& transaction, int db) {
  invalidator_.AllKeysChanged(transaction);
  DatabaseUpkeep database(transaction, db);
  for (const std::string& name : services_.watches.KeysIn(db)) {
    const Key key(name);
    if (!database.Load(key, Need::kKey).ok() || database.Exists(key))
      services_.watches.KeyChanged(db, key);
  }
  for (const std::string& name : services_.waits.KeysIn(db)) {
    Signal(db, Key(name));
  }
}

void EventRouter::SignalRetries(Transaction& transaction) {
  const Millis now = services_.engine.clock().Now();
  if (!services_.waits.HasRetryBy(now)) return;
  const TransactionScope scope(transaction, services_.engine.all_shards());
  while (const BlockedCommand* const wait = services_.waits.TakeRetry(now))
    Signal(wait->session->db, Key(wait->places.front().key));
}

EventRouter::ReadyKey EventRouter::TakeReadyKey() {
  ReadyKey key = std::move(ready_.front());
  ready_.pop_front();
  return key;
}

void EventRouter::Signal(int db, Key key) {
  WaitQueues::Waiters* const waiters = services_.waits.Find(db, key);
  if (waiters == nullptr || waiters->signalled_to == this) return;
  waiters->signalled_to = this;
  ready_.push_back({db, std::string(key.name)});
}

}  // namespace spillway
