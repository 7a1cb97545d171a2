#include "engine/memory/eviction.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "engine/database.h"
#include "engine/memory/victim.h"

namespace spillway {
namespace {

// A value up to this size is small beside the process itself, whatever the limit.
constexpr size_t kAlwaysGrowable = size_t{8} << 20;

enum class Remedy : uint8_t {
  kSpill,
  kSpillClean,  // which needs no room in the store
  kEvict,
};

// Spills or evicts across all shards in one order of merit, as a merge of each shard's best
// victims.
class EvictionRound {
 public:
  EvictionRound(Transaction& transaction, Remedy remedy, size_t goal)
      : transaction_(transaction),
        engine_(transaction.engine()),
        remedy_(remedy),
        policy_(engine_.settings().maxmemory_policy),
        now_(engine_.clock().Now()),
        goal_(goal) {}

  // Returns whether it reached the goal.
  bool Run(size_t most_victims = SIZE_MAX) {
    if (remedy_ == Remedy::kEvict && engine_.follows() &&
        engine_.settings().replica_ignore_maxmemory)
      return false;
    const size_t shards = engine_.shard_count();
    for (size_t shard = 0; shard < shards && !done(); ++shard) Visit(shard);
    if (!done() && IsFutile()) return false;
    for (size_t start = transaction_.random().Below(shards); !done(); ++start) {
      if (most_victims-- == 0 || declined_ > kMostDeclined) return false;
      // Marks are coarse, so ties are common. They go round the shards.
      const Nominee* best = nullptr;
      for (size_t i = 0; i < shards; ++i) {
        const Nominee& nominee = nominees_[(start + i) & (shards - 1)];
        if (nominee.entry && (best == nullptr || nominee.merit > best->merit)) best = &nominee;
      }
      if (best == nullptr) return false;
      if (engine_.memory().used() <= goal_ + best->spared_bytes) return true;
      Visit(best - nominees_.data());
    }
    return true;
  }

  bool store_declined() const { return declined_ != 0; }
  bool took_any() const { return took_any_; }
  bool saw_clean() const { return saw_clean_; }
  // After a run that fell short, so that every shard has been seen.
  size_t unspillable_bytes() const { return std::reduce(unspillable_.begin(), unspillable_.end()); }

 private:
  // A store that declines one value may still take the next, which is smaller.
  static constexpr size_t kMostDeclined = 4;

  struct Nominee {
    EntryRef entry;
    UseMark mark;
    uint64_t merit = 0;
    int db = 0;
    size_t spared_bytes = 0;  // by how much memory may pass the goal rather than lose this value
  };

  // A value that fills the budget by itself stays while it is in use, or each small command on it
  // would have to fetch the whole of it.
  size_t SparedBytes(const Entry& entry) const {
    constexpr size_t kQuickToFetch = size_t{256} << 10;
    constexpr Millis kInUse = 6000;  // more than a tick of the coarse clock
    const Value* const object = entry.object();
    if (remedy_ != Remedy::kSpill || object == nullptr) return 0;
    const size_t bytes = object->bytes();
    const size_t least = object->type() == Type::kString ? kAlwaysGrowable : kQuickToFetch;
    if (bytes <= std::max(goal_ / 2, least) || entry.mark.CoarseIdleTime(now_) >= kInUse) return 0;
    return bytes > engine_.memory().ceiling() ? bytes : goal_ / 4;
  }

  bool done() const { return engine_.memory().used() <= goal_; }

  // Where clients' buffers alone pass the goal, losing every key would not reach it.
  bool IsFutile() const {
    constexpr size_t kOrdinaryBuffers = size_t{1} << 20;
    const size_t keyspace = std::reduce(shard_bytes_.begin(), shard_bytes_.end());
    return remedy_ == Remedy::kEvict &&
           engine_.memory().used() > keyspace + std::max(goal_, kOrdinaryBuffers);
  }

  // Takes the shard's nominee, if it has one, and finds the next.
  void Visit(size_t index) {
    transaction_.Begin(ShardSet::Of(index), now_);
    Shard& shard = transaction_.shard(index);
    Nominee& nominee = nominees_[index];
    if (StillStands(shard, nominee)) Take(shard, nominee);
    const auto last_merit = nominee.entry ? std::optional(nominee.merit) : std::nullopt;
    nominee = {};
    unspillable_[index] = shard_bytes_[index] = 0;
    for (int db = 0; db < shard.databases_used; ++db) {
      Partition* const partition = shard.partitions[db].get();
      if (partition == nullptr) continue;
      while (!done() && partition->Compact()) {
      }
      shard_bytes_[index] += partition->bytes();
      unspillable_[index] += partition->unspillable_bytes();
      saw_clean_ |= partition->clean_keys() != 0;
      const std::optional<Victim> victim = Choose(shard, *partition, last_merit);
      if (victim && (!nominee.entry || victim->merit > nominee.merit)) {
        const EntryRef entry = partition->Ref(victim->slot);
        partition->PrefetchBucket(entry.hash);  // other shards' nominees go first
        nominee = {entry, entry->mark, victim->merit, db, SparedBytes(*entry)};
      }
    }
    transaction_.End();
  }

  std::optional<Victim> Choose(const Shard& shard, Partition& partition,
                               std::optional<uint64_t> last_merit) {
    if (remedy_ == Remedy::kSpill) return ChooseSpillVictim(shard, partition, now_);
    if (remedy_ == Remedy::kSpillClean) return ChooseCleanVictim(shard, partition, now_);
    return ChooseVictim(partition, policy_, transaction_, last_merit);
  }

  void Take(const Shard& shard, const Nominee& nominee) {
    Database database(transaction_, nominee.db);
    if (remedy_ == Remedy::kEvict) {
      database.Evict(nominee.entry);
    } else if (!database.Spill(nominee.entry)) {
      // It keeps its mark, and so its turn to be evicted.
      shard.partitions[nominee.db]->lru().MakeNewest(nominee.entry.slot);
      ++declined_;
      return;
    }
    took_any_ = true;
  }

  // The shard was unlocked after the nomination, so the key may have been used or changed.
  bool StillStands(const Shard& shard, const Nominee& nominee) const {
    const Partition* const partition = shard.partitions[nominee.db].get();
    if (!nominee.entry || partition == nullptr || !partition->Holds(nominee.entry) ||
        nominee.entry->mark != nominee.mark) {
      return false;
    }
    if (remedy_ != Remedy::kEvict) return MaySpill(shard, *partition, *nominee.entry, now_);
    return EvictsAnyKey(policy_) || nominee.entry->shape.key_timer;
  }

  Transaction& transaction_;
  Engine& engine_;
  Remedy remedy_;
  EvictionPolicy policy_;
  Millis now_;
  size_t goal_;
  size_t declined_ = 0;
  bool took_any_ = false;
  bool saw_clean_ = false;
  std::array<Nominee, ShardSet::kMaxShards> nominees_;
  std::array<size_t, ShardSet::kMaxShards> shard_bytes_{};
  std::array<size_t, ShardSet::kMaxShards> unspillable_{};
};

// `excused` bytes are not counted.
bool EvictDownTo(Transaction& transaction, size_t goal, size_t excused = 0) {
  const MemoryBudget& memory = transaction.engine().memory();
  return EvictionRound(transaction, Remedy::kEvict, goal + excused).Run() ||
         memory.used() <= memory.ceiling() + excused;
}

}  // namespace

bool IsTooLargeToGrow(const MemoryBudget& memory, size_t bytes) {
  if (bytes <= kAlwaysGrowable || memory.limit() == 0) return false;
  // Memory stays this far past the limit only while several large values are in use at once.
  const size_t ceiling = memory.ceiling();
  return bytes > memory.limit() || (bytes > ceiling / 16 && memory.used() > ceiling + ceiling / 2);
}

bool MakeRoom(Transaction& transaction) {
  constexpr size_t kEvictedBetweenTries = 16;
  const MemoryBudget& memory = transaction.engine().memory();
  const size_t ceiling = memory.ceiling();
  // Going a little below spreads the cost of surveying the shards over many evictions.
  const size_t goal = ceiling - std::min<size_t>(ceiling / 1024, 64 << 10);
  const ColdStore* const store = transaction.engine().spill_store();
  if (store == nullptr) return EvictDownTo(transaction, goal);

  while (true) {
    EvictionRound spilling(transaction, Remedy::kSpill, goal);
    if (spilling.Run()) return true;
    if (!spilling.store_declined()) {
      // Pinned values and buffers will pass, so no key is lost for them.
      const size_t used = memory.used();
      const size_t excused = used - std::min(used, spilling.unspillable_bytes());
      return used - excused <= ceiling || EvictDownTo(transaction, goal, excused);
    }
    if (spilling.saw_clean() && EvictionRound(transaction, Remedy::kSpillClean, goal).Run())
      return true;
    if (spilling.took_any()) continue;
    if (store->room_coming()) return true;
    // A cold key frees little RAM, but all of its room in the store.
    EvictionRound evicting(transaction, Remedy::kEvict, goal);
    if (evicting.Run(kEvictedBetweenTries)) return true;
    if (!evicting.took_any()) return memory.used() <= ceiling;
  }
}

bool SpillAhead(Transaction& transaction) {
  constexpr size_t kSpillsPerSlice = 512;
  const MemoryBudget& memory = transaction.engine().memory();
  if (transaction.engine().spill_store() == nullptr || memory.used() <= memory.spill_mark())
    return false;
  EvictionRound spilling(transaction, Remedy::kSpill, memory.spill_mark());
  if (spilling.Run(kSpillsPerSlice)) return false;
  if (!spilling.store_declined() || !memory.over_ceiling()) return spilling.took_any();
  // The store is full, and reads alone would take memory ever further past the limit.
  EvictionRound clean(transaction, Remedy::kSpillClean, memory.ceiling());
  return !clean.Run(kSpillsPerSlice) && clean.saw_clean();
}

}  // namespace spillway
