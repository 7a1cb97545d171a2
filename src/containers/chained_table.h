#pragma once

#include <array>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <utility>

#include "base/memory/cache_line.h"
#include "base/memory/freeing_pace.h"
#include "base/random.h"
#include "base/status.h"
#include "containers/segmented_array.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace spillway {

// One cache line of a ChainedTable: items, a byte of each one's hash, and the overflow chain.
template <typename Item>
struct alignas(kCacheLineSize) TagBucket {
  // NOLINTNEXTLINE(bugprone-sizeof-expression): an item may be a pointer.
  static constexpr size_t kCapacity = (kCacheLineSize - sizeof(void*)) / (sizeof(Item) + 1);
  static constexpr uint32_t kAllPlaces = (1U << kCapacity) - 1;
  static constexpr uint8_t kVacant = 0;
  static_assert(kCapacity <= 16);

  static uint8_t TagOf(uint64_t hash) {
    const auto tag = static_cast<uint8_t>(hash >> 40);
    return tag == kVacant ? 1 : tag;
  }

  // Bit i is set where place i has this tag.
  uint32_t Matching(uint8_t tag) const {
#ifdef __SSE2__
    const __m128i line = _mm_load_si128(reinterpret_cast<const __m128i*>(this));
    const __m128i equal = _mm_cmpeq_epi8(line, _mm_set1_epi8(static_cast<char>(tag)));
    return static_cast<uint32_t>(_mm_movemask_epi8(equal)) & kAllPlaces;
#else
    uint32_t places = 0;
    for (size_t i = 0; i < kCapacity; ++i) places |= uint32_t{tags[i] == tag} << i;
    return places;
#endif
  }
  uint32_t Vacant() const { return Matching(kVacant); }
  uint32_t Occupied() const { return Vacant() ^ kAllPlaces; }

  std::array<uint8_t, kCapacity> tags{};
  std::array<Item, kCapacity> items{};
  TagBucket* overflow = nullptr;
};

// Gives a ChainedTable the hash and the address of the object that an item refers to.
template <typename Traits, typename Item>
concept TableTraits = requires(const Traits& traits, Item item) {
  { traits.Hash(item) } -> std::same_as<uint64_t>;
  { traits.Address(item) } -> std::convertible_to<const void*>;  // for prefetching
};

// A hash table of small handles or pointers, chained in buckets of one cache line. It resizes by
// linear hashing: one bucket splits or merges at a time, so no operation pays for a whole resize
// and there is never a second table. It uses the low 48 bits of a hash, and does not own the
// objects that the items refer to. Inserting and erasing invalidate pointers into the table.
template <typename Item, TableTraits<Item> Traits>
  requires std::is_trivially_copyable_v<Item> && std::equality_comparable<Item>
class ChainedTable {
 public:
  explicit ChainedTable(Traits traits = {}, BlockArena* arena = nullptr)
      : traits_(traits), buckets_(arena) {
    buckets_.push_back({});
  }
  ChainedTable(const ChainedTable&) = delete;
  ChainedTable& operator=(const ChainedTable&) = delete;
  ~ChainedTable() {
    for (size_t i = 0; i < buckets_.size() && overflow_count_ > 0; ++i) {
      if (buckets_[i].overflow != nullptr) FreeingPace::CountBlock(sizeof(Bucket));
      FreeChain(buckets_[i].overflow);
    }
  }

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  size_t bucket_count() const { return buckets_.size(); }
  size_t bytes() const { return buckets_.bytes() + overflow_count_ * sizeof(Bucket); }

  // Returns the item with this hash that `matches` accepts, or null. The caller may overwrite the
  // item with another of the same hash.
  template <std::predicate<Item> Matches>
  [[gnu::always_inline]] const Item* Find(uint64_t hash, Matches matches) const {
    const uint8_t tag = Bucket::TagOf(hash);
    for (const Bucket* bucket = &Head(hash); bucket != nullptr; bucket = bucket->overflow) {
      for (uint32_t places = bucket->Matching(tag); places != 0; places &= places - 1) {
        const Item& item = bucket->items[std::countr_zero(places)];
        if (matches(item)) return &item;
      }
    }
    return nullptr;
  }
  template <std::predicate<Item> Matches>
  Item* Find(uint64_t hash, Matches matches) {
    return const_cast<Item*>(std::as_const(*this).Find(hash, matches));
  }
  Item* Locate(uint64_t hash, Item item) {
    return Find(hash, [item](Item other) { return other == item; });
  }

  // No equal item may be present.
  void Insert(uint64_t hash, Item item) {
    Place(buckets_[IndexOf(hash)], Bucket::TagOf(hash), item);
    if (++size_ * 100 > capacity() * kSplitPercent) Split();
  }

  // The item must be present.
  void Erase(uint64_t hash, Item item) {
    Item* const found = Locate(hash, item);
    SPILLWAY_CHECK(found != nullptr);
    Vacate(buckets_[IndexOf(hash)], found);
    --size_;
    while (buckets_.size() > 1 && size_ * 100 < capacity() * kMergePercent) Merge();
  }

  // PrefetchBucket and ForCandidates are the two steps of prefetching a lookup. The candidates are
  // usually in the chain's first bucket, at `depth` 0. If they may be further on, ForCandidates
  // prefetches the next bucket instead, and returns true.
  void PrefetchBucket(uint64_t hash) const { PrefetchLine(&Head(hash)); }
  template <std::invocable<Item> Visit>
  bool ForCandidates(uint64_t hash, Visit visit, int depth = 0) const {
    const Bucket* bucket = &Head(hash);
    for (; depth > 0; --depth) bucket = bucket->overflow;
    uint32_t places = bucket->Matching(Bucket::TagOf(hash));
    if (places == 0 && bucket->overflow != nullptr) {
      PrefetchLine(bucket->overflow);
      return true;
    }
    for (; places != 0; places &= places - 1) visit(bucket->items[std::countr_zero(places)]);
    return false;
  }

  size_t MoveBlocksBelow(const void* mark, size_t most) {
    return buckets_.MoveBlocksBelow(mark, most);
  }

  // In ForEach and Scan, `visit` must not change the table.
  template <std::invocable<Item> Visit>
  void ForEach(Visit visit) const {
    constexpr size_t kAhead = 2;
    for (size_t i = 0; i < buckets_.size(); ++i) {
      if (i + kAhead < buckets_.size()) PrefetchItems(buckets_[i + kAhead], /*lines=*/2);
      VisitChain(buckets_[i], visit);
    }
  }

  // Visits one bucket and returns the next cursor; a scan starts and ends at 0. Every item that is
  // present throughout is visited, whatever the table does between calls: cursors count in reversed
  // bits, an order in which a bucket is one range of hashes, and splitting only divides a range.
  template <std::invocable<Item> Visit>
  uint64_t Scan(uint64_t cursor, Visit visit) const {
    const size_t index = IndexOf(cursor);
    VisitChain(buckets_[index], visit);
    const size_t half = (mask_ + 1) / 2;
    const bool split = (index | half) < buckets_.size();
    uint64_t next = index;
    for (uint64_t bit = split ? half : half / 2; bit != 0; bit /= 2) {
      next ^= bit;
      if ((next & bit) != 0) return next;
    }
    return 0;
  }

  // Returns a random item; the table must not be empty. The choice is uniform, except in the rare
  // chains of three or more buckets.
  Item Sample(Random& random) const {
    while (true) {
      const Bucket* bucket = &buckets_[random.Below(buckets_.size())];
      if (overflow_count_ > 0 && random.Below(2) == 0) {
        bucket = bucket->overflow;
        if (bucket == nullptr) continue;
        while (bucket->overflow != nullptr && random.Below(2) == 0) bucket = bucket->overflow;
      }
      const size_t place = random.Below(Bucket::kCapacity);
      if (bucket->tags[place] != Bucket::kVacant) return bucket->items[place];
    }
  }

  void CheckInvariants() const {
    size_t items = 0;
    size_t overflows = 0;
    for (size_t i = 0; i < buckets_.size(); ++i) {
      for (const Bucket* bucket = &buckets_[i]; bucket != nullptr; bucket = bucket->overflow) {
        if (bucket->overflow != nullptr) {
          SPILLWAY_CHECK(bucket->Vacant() == 0 && bucket->overflow->Occupied() != 0);
          ++overflows;
        }
      }
      ForEachPlace(buckets_[i], [&](uint8_t tag, Item item) {
        const uint64_t hash = traits_.Hash(item);
        SPILLWAY_CHECK(IndexOf(hash) == i && Bucket::TagOf(hash) == tag);
        ++items;
      });
    }
    SPILLWAY_CHECK(items == size_ && overflows == overflow_count_);
    SPILLWAY_CHECK(mask_ + 1 == std::bit_ceil(buckets_.size()));
  }

 private:
  using Bucket = TagBucket<Item>;
  static_assert(sizeof(Bucket) == kCacheLineSize);
  // How full the buckets are when one splits, and when two merge.
  static constexpr size_t kSplitPercent = 70;
  static constexpr size_t kMergePercent = 20;

  size_t capacity() const { return buckets_.size() * Bucket::kCapacity; }

  // A bucket past the end has not been split off yet, so its items are still in the lower half.
  size_t IndexOf(uint64_t hash) const {
    const size_t index = hash & mask_;
    return index < buckets_.size() ? index : index & (mask_ >> 1);
  }
  const Bucket& Head(uint64_t hash) const { return buckets_[IndexOf(hash)]; }

  template <typename Visit>
  static void ForEachPlace(const Bucket& head, Visit visit) {
    for (const Bucket* bucket = &head; bucket != nullptr; bucket = bucket->overflow) {
      for (uint32_t places = bucket->Occupied(); places != 0; places &= places - 1) {
        const int place = std::countr_zero(places);
        visit(bucket->tags[place], bucket->items[place]);
      }
    }
  }

  template <typename Visit>
  void VisitChain(const Bucket& head, Visit& visit) const {
    PrefetchItems(head);
    ForEachPlace(head, [&](uint8_t, Item item) { visit(item); });
  }

  void PrefetchItems(const Bucket& head, size_t lines = 1) const {
    ForEachPlace(head, [&](uint8_t, Item item) {
      const auto* start = reinterpret_cast<const char*>(traits_.Address(item));
      for (size_t line = 0; line < lines; ++line) PrefetchLine(start + kCacheLineSize * line);
    });
  }

  // Only the last bucket of a chain has room.
  void Place(Bucket& head, uint8_t tag, Item item) {
    Bucket* bucket = &head;
    while (bucket->overflow != nullptr) bucket = bucket->overflow;
    if (bucket->Vacant() == 0) {
      bucket = bucket->overflow = new Bucket;
      ++overflow_count_;
    }
    const int place = std::countr_zero(bucket->Vacant());
    bucket->tags[place] = tag;
    bucket->items[place] = item;
  }

  // Fills the hole from the end of the chain, so that chains shorten as they empty.
  void Vacate(Bucket& head, Item* item) {
    Bucket* before_last = nullptr;
    Bucket* last = &head;
    while (last->overflow != nullptr) before_last = std::exchange(last, last->overflow);
    const size_t offset = reinterpret_cast<uintptr_t>(item) % sizeof(Bucket);
    auto* const holder = reinterpret_cast<Bucket*>(reinterpret_cast<char*>(item) - offset);
    size_t place = item - holder->items.data();
    if (holder != last) {
      const int filler = std::countr_zero(last->Occupied());
      holder->tags[place] = last->tags[filler];
      *item = last->items[filler];
      place = filler;
    }
    last->tags[place] = Bucket::kVacant;
    if (before_last != nullptr && last->Occupied() == 0) {
      FreeChain(std::exchange(before_last->overflow, nullptr));
    }
  }

  void Split() {
    const size_t added = buckets_.size();
    buckets_.push_back({});
    mask_ = std::bit_ceil(buckets_.size()) - 1;
    const Bucket chain = std::exchange(buckets_[added & (mask_ >> 1)], {});
    PrefetchItems(chain);
    ForEachPlace(chain, [this](uint8_t tag, Item item) {
      Place(buckets_[IndexOf(traits_.Hash(item))], tag, item);
    });
    FreeChain(chain.overflow);
  }

  void Merge() {
    const Bucket chain = buckets_.back();
    buckets_.pop_back();
    Bucket& target = buckets_[buckets_.size() & (mask_ >> 1)];
    mask_ = std::bit_ceil(buckets_.size()) - 1;
    ForEachPlace(chain, [&](uint8_t tag, Item item) { Place(target, tag, item); });
    FreeChain(chain.overflow);
  }

  void FreeChain(Bucket* bucket) {
    for (; bucket != nullptr; --overflow_count_) delete std::exchange(bucket, bucket->overflow);
  }

  [[no_unique_address]] Traits traits_;
  SegmentedArray<Bucket> buckets_;
  uint64_t mask_ = 0;
  // Lookups do not read the counters, which with small traits start the table's second cache line.
  size_t size_ = 0;
  size_t overflow_count_ = 0;
};

}  // namespace spillway
