#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <span>

#include "base/memory/freeing_pace.h"
#include "base/memory/heap.h"
#include "base/status.h"
#include "containers/bplus_tree.h"
#include "containers/compact_pointer.h"

namespace spillway {

// The items of a DoubleDecker that share a key, in order: one in place, a few in an array, or many
// in a tree. Never empty. It has no destructor, so that leaves can shift decks as plain bytes; its
// owner calls Release.
template <typename Item>
class Deck {
  using Tree = BplusTree<Item>;

 public:
  // A position in the deck. Unless the deck is a tree, only its index is used.
  using Spot = typename Tree::const_iterator;

  static constexpr size_t kLargestArray = 64;

  Deck() : Deck(Item{}) {}
  explicit Deck(const Item& item) : only_(item) {}

  size_t size() const { return nested() ? tree_->size() : count_; }
  size_t bytes() const {
    return nested() ? HeapBytes(sizeof(Tree)) + tree_->bytes() : ArrayBytes(count_);
  }

  Spot begin() const { return nested() ? tree().begin() : Spot{}; }
  Spot end() const { return nested() ? tree().end() : Spot{.index = count_}; }
  Spot Next(Spot spot) const { return nested() ? ++spot : Spot{.index = spot.index + 1}; }
  Spot Previous(Spot spot) const { return nested() ? --spot : Spot{.index = spot.index - 1}; }
  const Item& At(Spot spot) const { return nested() ? spot.key() : flat()[spot.index]; }

  size_t Rank(Spot spot) const { return nested() ? tree().rank(spot) : spot.index; }
  Spot Select(size_t rank) const {
    return nested() ? tree().select(rank).first : Spot{.index = rank};
  }
  Spot SpotOf(const Item* item) const {
    if (nested()) return Tree::iterator_to(item);
    return {.index = static_cast<size_t>(item - flat().data())};
  }
  template <typename Before>
  Spot PartitionPoint(Before before) const {
    if (nested()) return tree().partition_point(before);
    const std::span<const Item> items = flat();
    return SpotOf(std::partition_point(items.data(), items.data() + items.size(), before));
  }

  // Inserts before `spot`, and returns the new item's position.
  Spot Insert(Spot spot, const Item& item) {
    if (count_ == kLargestArray) {
      Nest();
      spot = Select(spot.index);
    }
    if (nested()) return tree_->emplace_before(spot, item);
    Item* const items = Resize(count_ + 1);
    std::copy_backward(items + spot.index, items + count_ - 1, items + count_);
    items[spot.index] = item;
    return spot;
  }

  // Erases an item, which must not be the only one, and returns its successor's position.
  Spot Erase(Spot spot) {
    // A tree turns back into an array well below kLargestArray, or a deck whose size swings across
    // that limit would convert every time.
    if (nested() && size() == kLargestArray / 2) {
      spot = {.index = Rank(spot)};
      Flatten();
    }
    if (nested()) return tree_->erase(spot);
    Item* const items = array_.get();
    std::copy(items + spot.index + 1, items + count_, items + spot.index);
    Resize(count_ - 1);
    return spot;
  }

  void Release() const {
    if (nested()) delete tree_.get();
    if (count_ <= 1) return;
    FreeingPace::CountBlock(ArrayBytes(count_));
    std::free(array_.get());
  }

  template <typename Less>
  void CheckInvariants(Less less) const {
    if (nested()) {
      SPILLWAY_CHECK(size() >= kLargestArray / 2);
      return tree().CheckInvariants(less);
    }
    SPILLWAY_CHECK(count_ <= kLargestArray);
    for (size_t i = 1; i < count_; ++i) SPILLWAY_CHECK(less(flat()[i - 1], flat()[i]));
  }

 private:
  static constexpr uint8_t kNested = 0;

  static size_t ArrayBytes(size_t count) { return count > 1 ? HeapBytes(count * sizeof(Item)) : 0; }
  static Item* NewArray(size_t count) {
    return static_cast<Item*>(HeapAllocate(ArrayBytes(count)));
  }

  bool nested() const { return count_ == kNested; }
  const Tree& tree() const { return *tree_.get(); }
  std::span<const Item> flat() const { return {count_ == 1 ? &only_ : array_.get(), count_}; }

  // Resizes a deck that is not a tree, keeping its first items. Returns the array, or null if one
  // item is left.
  Item* Resize(size_t count) {
    if (ArrayBytes(count) != ArrayBytes(count_)) {
      const Deck old = *this;
      if (count == 1) {
        std::construct_at(&only_, old.flat().front());
      } else {
        std::construct_at(&array_, NewArray(count));
        std::uninitialized_copy_n(old.flat().data(), std::min(count, old.size()), array_.get());
      }
      old.Release();
    }
    count_ = static_cast<uint8_t>(count);
    return count > 1 ? array_.get() : nullptr;
  }

  void Nest() {
    auto built = std::make_unique<Tree>();
    for (const Item& item : flat()) built->emplace_back(item);
    Release();
    std::construct_at(&tree_, built.release());
    count_ = kNested;
  }

  void Flatten() {
    const std::unique_ptr<const Tree> old(tree_.get());
    std::construct_at(&array_, NewArray(old->size()));
    count_ = 0;
    for (const auto& entry : *old) std::construct_at(array_.get() + count_++, entry.first);
  }

  union {
    Item only_;
    CompactPointer<Item> array_;
    CompactPointer<Tree> tree_;
  };
  // The count is kept here, in the leaf, so that a rank can be summed without visiting the arrays.
  uint8_t count_ = 1;
};

}  // namespace spillway
