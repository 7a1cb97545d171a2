#include "dispatch/event_router.h"

#include <utility>

#include "engine/database.h"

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
    filter.Publish(services_.broker, db, key.name, event);
  }
}

bool EventRouter::wants_parts() const {
  return services_.settings.notify_keyspace_events.get().names_parts();
}

void EventRouter::OnAllKeys(Database& database) {
  invalidator_.AllKeysChanged(database.transaction());
  for (const std::string& name : services_.watches.KeysIn(database.index())) {
    const Key key(name);
    if (!database.Load(key, Need::kKey).ok() || database.Exists(key))
      services_.watches.KeyChanged(database.index(), key);
  }
  for (const std::string& name : services_.waits.KeysIn(database.index())) {
    Signal(database.index(), Key(name));
  }
}

void EventRouter::SignalRetries(Transaction& transaction) {
  const Millis now = services_.engine.clock().Now();
  if (!services_.waits.HasRetryBy(now)) return;
  const TransactionScope scope(transaction, services_.engine.all_shards());
  while (const Wait* const wait = services_.waits.TakeRetry(now))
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
