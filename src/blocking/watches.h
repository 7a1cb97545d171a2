#pragma once

#include <absl/container/flat_hash_set.h>

#include "blocking/key_registry.h"
#include "session/session.h"

namespace spillway {

// Which clients WATCH which keys. Callers hold the shards of the keys concerned.
class Watches {
 public:
  explicit Watches(const Engine& engine) : engine_(engine), watchers_(engine) {}

  void Add(Session& session, int db, Key key);
  void RemoveAll(Session& session);

  void KeyChanged(int db, Key key) {
    if (const Watchers* watchers = watchers_.Find(db, key)) [[unlikely]] {
      for (Session* session : *watchers) session->watched.changed = true;
    }
  }

  // key_count and KeysIn need every shard.
  size_t key_count() const { return watchers_.size(); }
  std::vector<std::string> KeysIn(int db) const { return watchers_.NamesIn(db); }

 private:
  using Watchers = absl::flat_hash_set<Session*>;

  const Engine& engine_;
  KeyRegistry<Watchers> watchers_;
};

}  // namespace spillway
