#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <utility>

#include "base/memory/cache_line.h"

namespace spillway {

// The mapped type of a BplusTree that holds only keys. It takes no room.
struct NoValue {};

// What the leaves and the inner nodes of a BplusTree have in common.
struct BplusHeader {
  BplusHeader* parent = nullptr;
  uint32_t size = 0;
  uint32_t level = 0;  // 0 in a leaf
};

// What an inner node maps the first key of each subtree to.
struct BplusBranch {
  BplusHeader* child = nullptr;
  size_t weight = 0;
};

// A node of `kBytes` (more only if the entries are huge), linked to its neighbours on the same
// level. Keys lie apart from values so that a search reads few cache lines.
template <typename Key, typename Value, size_t kBytes>
struct alignas(kBytes) BplusNode : BplusHeader {
  static constexpr bool kHasValues = !std::is_same_v<Value, NoValue>;
  static constexpr size_t kCapacity =
      std::max<size_t>(6, (kBytes - sizeof(BplusHeader) - 2 * sizeof(void*)) /
                              (sizeof(Key) + (kHasValues ? sizeof(Value) : 0)));
  static constexpr size_t kMinimum = kCapacity / 3;

  size_t room() const { return kCapacity - size; }

  Value& value(size_t index) {
    if constexpr (kHasValues) {
      return values[index];
    } else {
      return values;
    }
  }

  // Asks for all cache lines at once, so that a search waits for memory only once.
  void Prefetch() const {
    for (size_t offset = 0; offset < sizeof(*this); offset += kCacheLineSize) {
      PrefetchLine(reinterpret_cast<const char*>(this) + offset);
    }
  }

  // The first index from `first` on whose key is not `before`. Its steps do not branch on the keys,
  // which no processor could predict.
  template <typename Before>
  size_t PartitionPoint(size_t first, Before& before) const {
    size_t count = size - first;
    if (count == 0) return first;
    for (; count > 1; count -= count / 2) first += before(keys[first + count / 2]) ? count / 2 : 0;
    return first + (before(keys[first]) ? 1 : 0);
  }

  void Insert(size_t index, const Key& key, Value inserted) {
    OpenGap(index, 1);
    keys[index] = key;
    value(index) = std::move(inserted);
  }

  void Remove(size_t index) {
    value(index) = {};
    CloseGap(index, 1);
  }

  // Moves `count` entries, starting at `from`, to index `to` of another node.
  void Give(size_t from, size_t count, BplusNode& taker, size_t to) {
    taker.OpenGap(to, count);
    std::copy_n(keys.data() + from, count, taker.keys.data() + to);
    if constexpr (kHasValues) {
      std::move(values.data() + from, values.data() + from + count, taker.values.data() + to);
    }
    CloseGap(from, count);
  }

  void OpenGap(size_t index, size_t count) {
    const auto open = [&](auto* column) {
      std::move_backward(column + index, column + size, column + size + count);
    };
    open(keys.data());
    if constexpr (kHasValues) open(values.data());
    size += static_cast<uint32_t>(count);
  }

  void CloseGap(size_t index, size_t count) {
    const auto close = [&](auto* column) {
      std::move(column + index + count, column + size, column + index);
    };
    close(keys.data());
    if constexpr (kHasValues) close(values.data());
    size -= static_cast<uint32_t>(count);
  }

  BplusNode* previous = nullptr;
  BplusNode* next = nullptr;
  std::array<Key, kCapacity> keys;
  [[no_unique_address]] std::conditional_t<kHasValues, std::array<Value, kCapacity>, Value> values;
};

// A position in a BplusTree. Only the end iterator lies past the last entry of its leaf.
template <typename Leaf, typename Key, typename Value>
struct BplusIterator {
  bool at_end() const { return leaf == nullptr || index == leaf->size; }
  const Key& key() const { return leaf->keys[index]; }
  Value& value() const { return leaf->value(index); }
  std::pair<const Key&, Value&> operator*() const { return {key(), value()}; }

  // Makes an iterator, turning an index just past a leaf into the start of the next leaf.
  static BplusIterator At(Leaf* node, size_t place) {
    if (place == node->size && node->next != nullptr) return {node->next, 0};
    return {node, place};
  }

  BplusIterator& operator++() { return *this = At(leaf, index + 1); }
  BplusIterator& operator--() {
    if (index == 0) {
      leaf = leaf->previous;
      index = leaf->size;
    }
    --index;
    return *this;
  }

  bool operator==(const BplusIterator&) const = default;
  // NOLINTNEXTLINE(google-explicit-constructor): converts as standard iterators do.
  operator BplusIterator<Leaf, Key, const Value>() const
    requires(!std::is_const_v<Value>)
  {
    return {leaf, index};
  }

  Leaf* leaf = nullptr;
  size_t index = 0;
};

}  // namespace spillway
