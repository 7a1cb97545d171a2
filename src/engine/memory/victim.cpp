#include "engine/memory/victim.h"

#include <algorithm>
#include <limits>

namespace spillway {
namespace {

// Finds the least recently used key. Keys that were used since they were linked move to the front
// of the list. If the steps run out, the longest idle key seen is taken.
Victim LeastRecentlyUsed(Partition& partition, Millis now) {
  constexpr int kMaxSteps = 32;
  Partition::Lru& lru = partition.lru();
  Victim best{0, lru.oldest()};
  for (int step = 0; step < kMaxSteps; ++step) {
    const Slot slot = lru.oldest();
    UseMark& mark = partition.At(slot).mark;
    const Victim seen{static_cast<uint64_t>(mark.IdleTime(now)), slot};
    if (!mark.used_since_linked()) return seen;
    if (seen.score > best.score) best = seen;
    mark.Relinked();
    lru.MakeNewest(slot);
  }
  return best;
}

uint64_t SampledScore(const UseMark& mark, EvictionPolicy policy, Transaction& transaction) {
  const Millis now = transaction.now();
  if (!IsLfu(policy)) return mark.IdleTime(now);
  const uint64_t rarity = 255 - mark.Frequency(now, transaction.engine().settings());
  return rarity << 48 | mark.CoarseIdleTime(now);
}

}  // namespace

std::optional<Victim> ChooseSpillVictim(const Shard& shard, Partition& partition, Millis now) {
  constexpr size_t kMostPassedOver = 32;
  for (size_t left = std::min(partition.lru().size(), kMostPassedOver); left > 0; --left) {
    const Victim victim = LeastRecentlyUsed(partition, now);
    if (MaySpill(shard, partition, partition.At(victim.slot), now)) return victim;
    partition.lru().MakeNewest(victim.slot);
  }
  return std::nullopt;
}

std::optional<Victim> ChooseCleanVictim(const Shard& shard, Partition& partition, Millis now) {
  constexpr size_t kMostSteps = 256;
  if (partition.clean_keys() == 0) return std::nullopt;
  Partition::Lru& lru = partition.lru();
  for (size_t left = std::min(lru.size(), kMostSteps); left > 0; --left) {
    const Entry& entry = partition.At(lru.oldest());
    if (entry.shape.clean && MaySpill(shard, partition, entry, now))
      return Victim{static_cast<uint64_t>(entry.mark.IdleTime(now)), lru.oldest()};
    lru.MakeNewest(lru.oldest());
  }
  return std::nullopt;
}

// A value with expired parts does not spill, since it would have to be fetched straight back.
bool MaySpill(const Shard& shard, const Partition& partition, const Entry& entry, Millis now) {
  return !entry.shape.cold && (shard.pins.empty() || !shard.pins.contains(entry.key())) &&
         !partition.HasExpired(entry, TimerKind::kParts, now);
}

std::optional<Victim> ChooseVictim(Partition& partition, EvictionPolicy policy,
                                   Transaction& transaction, std::optional<uint64_t> last_score) {
  using enum EvictionPolicy;
  const bool all_keys = EvictsAnyKey(policy);
  const Partition::Heap& timed = partition.heap(TimerKind::kKey);
  if (policy == kNoEviction || (all_keys ? partition.size() == 0 : timed.empty()))
    return std::nullopt;

  Random& random = transaction.random();
  const auto sample = [&] {
    return all_keys ? partition.table().Sample(random)
                    : timed.ElementAt(random.Below(timed.size()));
  };
  if (policy == kAllKeysRandom || policy == kVolatileRandom) return Victim{random(), sample()};
  if (policy == kVolatileTtl) {
    const uint64_t latest = std::numeric_limits<Millis>::max();
    return Victim{latest - timed.ExpiryTimeAt(0), timed.ElementAt(0)};
  }
  std::optional<Victim> best;
  if (policy == kAllKeysLru && partition.cold_keys() == 0) {
    best = LeastRecentlyUsed(partition, transaction.now());
    // When nearly every key has been read, the list keeps the order of writing, not of use. A
    // sudden drop in idle time shows that, and then a sample competes with the tail.
    if (last_score && best->score >= *last_score / 2) return best;
  }
  for (int64_t left = transaction.engine().settings().maxmemory_samples; left > 0; --left) {
    const Slot slot = sample();
    const uint64_t score = SampledScore(partition.At(slot).mark, policy, transaction);
    if (!best || score > best->score) best = Victim{score, slot};
  }
  return best;
}

}  // namespace spillway
