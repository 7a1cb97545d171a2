#pragma once

#include <cstdint>
#include <ctime>
#include <optional>
#include <string>
#include <string_view>

#include "dispatch/dispatcher.h"
#include "engine/database_upkeep.h"
#include "engine/shard_set.h"

namespace spillway::embed {

// The fast path for GET, SET or DEL of one key in database 0, which goes straight to the engine. It
// holds the key's shard for as long as it lives. Each method declines, having changed nothing, if
// the dispatcher would do more than run the handler; the command must then go to the dispatcher.
class Shortcut {
 public:
  Shortcut(Dispatcher& dispatcher, Key key)
      : services_(dispatcher.services()),
        engine_(services_.engine),
        transaction_(dispatcher.transaction()),
        key_(key) {}
  Shortcut(const Shortcut&) = delete;
  Shortcut& operator=(const Shortcut&) = delete;
  ~Shortcut() { transaction_.End(); }

  // Returns whether the key exists, or nothing to decline. With a file, the caller must flush
  // before it reports the result.
  std::optional<absl::StatusOr<bool>> Get(std::string& value) {
    if ((engine_.recording() && AnySinkFails()) || !Enter(Time::kCoarse)) return std::nullopt;
    transaction_.NoteSeenHeldShards();
    DatabaseUpkeep database(transaction_, 0);
    if (engine_.tiered() && database.Missing(key_, Need::kValue)) return std::nullopt;
    ASSIGN_OR_RETURN(const std::optional<std::string_view> found, database.FindString(key_));
    value.assign(found.value_or(""));
    return found.has_value();
  }

  // Returns false to decline.
  bool Set(std::string_view value, std::optional<Millis> ttl) {
    constexpr Millis kLongestTtl = Millis{1} << 60;
    const int64_t longest = services_.settings.proto_max_bulk_len;
    if (std::ssize(key_.name) + std::ssize(value) > longest) return false;
    if (ttl && (*ttl <= 0 || *ttl > kLongestTtl)) return false;
    if (engine_.recording() || engine_.memory().over_ceiling() ||
        !Enter(ttl ? Time::kExact : Time::kCoarse))
      return false;
    const Expiry expiry = ttl ? Expiry::At(transaction_.now() + *ttl) : Expiry::Never();
    Database(transaction_, 0).SetString(key_, value, kSetEvent, expiry);
    return true;
  }

  // Returns whether the key existed, or nothing to decline.
  std::optional<bool> Delete() {
    if (engine_.recording() || !Enter(Time::kCoarse)) return std::nullopt;
    return Database(transaction_, 0).Delete(key_);
  }

 private:
  enum class Time : uint8_t { kCoarse, kExact };

  static constexpr KeyEvent kSetEvent{EventClass::kString, "set"};

  // The time of the kernel's last tick, which is several times cheaper to read than the exact one.
  static Millis CoarseNow() {
    timespec time{};
    clock_gettime(CLOCK_REALTIME_COARSE, &time);
    return time.tv_sec * 1000 + time.tv_nsec / 1'000'000;
  }

  // Locks the key's shard, and returns whether the fast path may be used. The coarse time will do
  // for marking a key as used, but must not let a key outlive its TTL.
  bool Enter(Time needed) {
    const size_t shard = engine_.ShardOf(key_.hash);
    transaction_.Begin(ShardSet::Of(shard), CoarseNow());
    const Partition* const partition = engine_.shard(shard).partitions[0].get();
    // The lookup alone would miss the cache for the key, and only then for the value.
    if (partition != nullptr) partition->PrefetchEntry(key_.hash, 0);
    if (needed == Time::kExact || AnyExpiresSoon(partition)) [[unlikely]] {
      transaction_.End();
      transaction_.Begin(ShardSet::Of(shard), engine_.clock().Now());
    }
    return !services_.pause.maybe_on() && !services_.monitors.any() &&
           services_.waits.Find(0, key_) == nullptr;
  }

  bool AnyExpiresSoon(const Partition* partition) const {
    constexpr Millis kFarMoreThanATick = 1000;
    const auto soon = [&](const Partition::Heap& heap) {
      return !heap.empty() && heap.ExpiryTimeAt(0) < transaction_.now() + kFarMoreThanATick;
    };
    return partition != nullptr &&
           (soon(partition->heap(TimerKind::kKey)) || soon(partition->heap(TimerKind::kParts)));
  }

  bool AnySinkFails() const {
    bool failing = false;
    engine_.log().ForEachSink([&](const ChangeSink& sink) { failing |= sink.failing(); });
    return failing;
  }

  Services& services_;
  Engine& engine_;
  Transaction& transaction_;
  Key key_;
};

}  // namespace spillway::embed
