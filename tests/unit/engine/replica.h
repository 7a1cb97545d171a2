#pragma once

#include <array>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <catch2/catch.hpp>

#include "engine/change_sink.h"
#include "engine/database.h"
#include "types/long_string.h"
#include "types/parts_of.h"
#include "types/registry.h"

namespace spillway {

inline constexpr int kDatabasesUsed = 3;

// Rebuilds the keyspace from commits alone, with no clock and no engine.
class Replica final : public ChangeSink {
 public:
  struct Item {
    std::unique_ptr<Value> value;
    std::optional<Millis> expiry_time;
  };
  using Keys = std::map<std::string, Item>;

  void Encode(const Commit& commit, Rope&, EncodedCommit&) override { Apply(commit); }
  // Catch2 cannot be called from other threads, so faults are only counted here.
  void Apply(const Commit& commit) {
    const std::lock_guard lock(mutex_);
    commit_sizes.push_back(commit.size());
    for (size_t i = 0; i < commit.size(); ++i) {
      kinds_seen.insert(commit[i].kind);
      payload_bytes += commit[i].payload.size();
      if (!Replay(commit[i])) ++unfit_changes;
    }
  }

  void CompareWith(Database& db) const {
    REQUIRE(unfit_changes == 0);
    const Keys& keys = databases.at(db.index());
    REQUIRE(db.Size().keys == keys.size());
    for (const auto& [name, item] : keys) {
      CAPTURE(name);
      const std::optional<HotValue> value = db.View(Key(name));
      REQUIRE(value.has_value());
      REQUIRE(value->type() == item.value->type());
      const LongString text(value->text);
      REQUIRE(PartsOf(value->object == nullptr ? text : *value->object) == PartsOf(*item.value));
      REQUIRE(db.ExpiryTimeOf(Key(name)) == item.expiry_time);
    }
  }

  std::array<Keys, kDatabasesUsed> databases;
  std::vector<size_t> commit_sizes;
  std::set<Change::Kind> kinds_seen;
  size_t payload_bytes = 0;
  size_t unfit_changes = 0;

 private:
  bool Replay(const Change& change) {
    using enum Change::Kind;
    Keys& keys = databases.at(change.db);
    const std::string key(change.key);
    const Keys::node_type source = std::exchange(deleted_, {});
    const auto apply = [&] {
      Value& value = *keys[key].value;
      return value.type() == change.type && value.Apply(JournalReader(change.payload), {}).ok();
    };
    switch (change.kind) {
      case kPut:
        if (change.type == Type::kString) {
          keys[key] = {std::make_unique<LongString>(change.payload), change.expiry_time};
          return true;
        }
        keys[key] = {EmptyValue(change.type), change.expiry_time};
        return apply();
      case kEdit:
        return keys.contains(key) && apply();
      case kExpiryTime:
        if (!keys.contains(key)) return false;
        keys[key].expiry_time = change.expiry_time;
        return true;
      case kDelete:
        deleted_ = keys.extract(key);
        return !deleted_.empty();
      case kRename:
        return !source.empty() && source.mapped().value->type() == change.type &&
               keys.try_emplace(key, Item{std::move(source.mapped().value), change.expiry_time})
                   .second;
      case kFlush:
        keys.clear();
        return true;
      case kMetadata:
      case kMessage:
      case kShardMessage:
        return true;
      case kSwap:
        keys.swap(databases.at(change.other_db));
        return true;
    }
    return false;
  }

  std::mutex mutex_;
  Keys::node_type deleted_;  // by the last change
};

}  // namespace spillway
