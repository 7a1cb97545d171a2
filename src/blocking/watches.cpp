#include "blocking/watches.h"

namespace spillway {

void Watches::Add(Session& session, int db, Key key) {
  if (!watchers_.FindOrAdd(db, key).insert(&session).second) return;
  session.watched.items.push_back({db, std::string(key.name)});
  ++session.watched.size;
  // The name is kept twice, and its place in the registry has a set of watchers.
  session.watched.bytes += 2 * (sizeof(WatchedKeys::Item) + key.name.size()) + 2 * sizeof(Watchers);
  session.watched.shards |= ShardSet::Of(engine_.ShardOf(key.hash));
}

void Watches::RemoveAll(Session& session) {
  for (const WatchedKeys::Item& item : session.watched.items) {
    const Key key(item.name);
    Watchers& watchers = *watchers_.Find(item.db, key);
    watchers.erase(&session);
    if (watchers.empty()) watchers_.Erase(item.db, key);
  }
  session.watched.items = std::vector<WatchedKeys::Item>();
  session.watched.size = 0;
  session.watched.bytes = 0;
  session.watched.shards = {};
  session.watched.changed = false;
}

}  // namespace spillway
