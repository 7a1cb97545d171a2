#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <type_traits>
#include <utility>

#include "base/status.h"
#include "containers/bplus_levels.h"
#include "containers/bplus_node.h"

namespace spillway {

// Makes a rank a plain count of entries.
struct UnitWeight {
  size_t operator()(const auto& /*value*/) const { return 1; }
};

// An ordered map with unique keys and ranks. An entry takes up as many ranks as `Weigh` gives for
// its value, at least one.
//
// The tree keeps no comparator: searches take one, and changes are made at an iterator without
// comparing. Inner nodes hold copies only of keys that are present, so a key may point to memory
// that is freed once it has been erased. Inserting and erasing invalidate all iterators.
template <std::semiregular Key, std::movable Value = NoValue, typename Weigh = UnitWeight>
  requires std::is_trivially_copyable_v<Key> && std::default_initializable<Value> &&
           std::is_invocable_r_v<size_t, Weigh, const Value&>
class BplusTree : private BplusLevels<Key, Value, Weigh> {
  using Levels = BplusLevels<Key, Value, Weigh>;
  using Levels::AsInner, Levels::AsLeaf, Levels::state, Levels::WeightOf;
  using typename Levels::Inner, typename Levels::Leaf;

 public:
  using iterator = BplusIterator<Leaf, Key, Value>;
  using const_iterator = BplusIterator<Leaf, Key, const Value>;

  using Levels::clear;

  size_t size() const { return state().size; }
  bool empty() const { return state().size == 0; }
  size_t weight() const { return state().weight; }
  // The memory that the nodes take. An empty tree has no nodes.
  size_t bytes() const { return state().bytes; }

  iterator begin() { return {state().first, 0}; }
  iterator end() { return {state().last, empty() ? 0 : state().last->size}; }
  const_iterator begin() const { return Mutable().begin(); }
  const_iterator end() const { return Mutable().end(); }

  // The first entry whose key is not `before`, which must hold for a prefix of the keys.
  template <std::predicate<const Key&> Before>
  iterator partition_point(Before before) {
    if (empty()) return end();
    BplusHeader* node = state().root;
    for (size_t level = node->level; level > 0; --level) {
      Inner* const inner = AsInner(node);
      node = inner->values[inner->PartitionPoint(1, before) - 1].child;
      level == 1 ? AsLeaf(node)->Prefetch() : AsInner(node)->Prefetch();
    }
    return iterator::At(AsLeaf(node), AsLeaf(node)->PartitionPoint(0, before));
  }
  template <std::predicate<const Key&> Before>
  const_iterator partition_point(Before before) const {
    return Mutable().partition_point(before);
  }

  template <typename Search, typename Less = std::less<>>
  iterator lower_bound(const Search& search, Less less = {}) {
    return partition_point([&](const Key& key) { return less(key, search); });
  }
  template <typename Search, typename Less = std::less<>>
  const_iterator lower_bound(const Search& search, Less less = {}) const {
    return Mutable().lower_bound(search, less);
  }

  template <typename Search, typename Less = std::less<>>
  iterator upper_bound(const Search& search, Less less = {}) {
    return partition_point([&](const Key& key) { return !less(search, key); });
  }
  template <typename Search, typename Less = std::less<>>
  const_iterator upper_bound(const Search& search, Less less = {}) const {
    return Mutable().upper_bound(search, less);
  }

  template <typename Search, typename Less = std::less<>>
  iterator find(const Search& search, Less less = {}) {
    const iterator place = lower_bound(search, less);
    return place == end() || less(search, place.key()) ? end() : place;
  }
  template <typename Search, typename Less = std::less<>>
  const_iterator find(const Search& search, Less less = {}) const {
    return Mutable().find(search, less);
  }

  // Returns the iterator for a key that is stored in a tree. Leaves are aligned to their size, so
  // this is O(1).
  static iterator iterator_to(const Key* key) {
    static_assert(sizeof(Leaf) == alignof(Leaf));
    char* const address = reinterpret_cast<char*>(const_cast<Key*>(key));
    auto* const leaf =
        reinterpret_cast<Leaf*>(address - reinterpret_cast<uintptr_t>(key) % sizeof(Leaf));
    return {leaf, static_cast<size_t>(key - leaf->keys.data())};
  }

  // The weight of the entries before `place`.
  size_t rank(const_iterator place) const {
    if (empty()) return 0;
    size_t before = WeightOf(*place.leaf, 0, place.index);
    for (BplusHeader* node = place.leaf; node->parent != nullptr; node = node->parent) {
      const BplusBranch* branch = AsInner(node->parent)->values.data();
      for (; branch->child != node; ++branch) before += branch->weight;
    }
    return before;
  }

  // The entry that takes up `rank`, and which of its own ranks that is; or the end.
  std::pair<const_iterator, size_t> select(size_t rank) const {
    if (rank >= weight()) return {end(), 0};
    BplusHeader* node = state().root;
    while (node->level > 0) node = AsInner(node)->values[SkipRanks(*AsInner(node), rank)].child;
    const size_t index = SkipRanks(*AsLeaf(node), rank);
    return {{AsLeaf(node), index}, rank};
  }

  // Inserts an entry, whose key must sort just before `place`.
  iterator emplace_before(const_iterator place, Key key, Value value = {}) {
    const auto [leaf, index] = this->InsertEntry({place.leaf, place.index}, key, std::move(value));
    return {leaf, index};
  }
  iterator emplace_back(Key key, Value value = {}) {
    return emplace_before(end(), key, std::move(value));
  }

  // Inserts an entry. If the key is present, it changes nothing and returns false.
  template <typename Less = std::less<>>
  std::pair<iterator, bool> emplace(Key key, Value value = {}, Less less = {}) {
    const iterator place = lower_bound(key, less);
    if (place != end() && !less(key, place.key())) return {place, false};
    return {emplace_before(place, key, std::move(value)), true};
  }

  // Returns the entry that followed.
  iterator erase(const_iterator place) {
    const auto [leaf, index] = this->RemoveEntry({place.leaf, place.index});
    return empty() ? end() : iterator::At(leaf, index);
  }

  // Changes a value in place. A change that alters the value's weight must go through here.
  template <std::invocable<Value&> Change>
  void modify(const_iterator place, Change change) {
    Value& value = place.leaf->value(place.index);
    const size_t before = WeightOf(value);
    change(value);
    this->AddWeight(place.leaf, WeightOf(value) - before);
  }

  template <typename Less = std::less<>>
  void CheckInvariants(Less less = {}) const {
    this->CheckLevels(less);
    const Key* previous = nullptr;
    for (const auto& [key, value] : *this) {
      SPILLWAY_CHECK(WeightOf(value) > 0 && (previous == nullptr || less(*previous, key)));
      previous = &key;
    }
  }

 private:
  BplusTree& Mutable() const { return const_cast<BplusTree&>(*this); }
  // The index of the entry that takes up `rank`, which becomes relative to that entry.
  template <typename Node>
  static size_t SkipRanks(Node& node, size_t& rank) {
    size_t index = 0;
    while (rank >= WeightOf(node.value(index))) rank -= WeightOf(node.value(index++));
    return index;
  }
};

}  // namespace spillway
