#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <utility>

#include "base/memory/freeing_pace.h"
#include "base/memory/heap.h"
#include "base/status.h"
#include "containers/bplus_node.h"

namespace spillway {

// The half of a BplusTree that owns the nodes and keeps them balanced. It never orders keys. An
// inner node is a node whose values are branches, so the same code serves every level.
template <typename Key, typename Value, typename Weigh>
class BplusLevels {
 public:
  BplusLevels() = default;
  BplusLevels(BplusLevels&& other) noexcept : state_(std::exchange(other.state_, {})) {}
  BplusLevels& operator=(BplusLevels&& other) noexcept {
    std::swap(state_, other.state_);
    return *this;
  }
  ~BplusLevels() { clear(); }

  void clear() {
    if (state_.root != nullptr) DeleteSubtree(state_.root);
    state_ = {};
  }

 protected:
  using Leaf = BplusNode<Key, Value, 512>;
  using Inner = BplusNode<Key, BplusBranch, 1024>;

  struct State {
    BplusHeader* root = nullptr;
    Leaf* first = nullptr;
    Leaf* last = nullptr;
    size_t size = 0;
    size_t weight = 0;
    size_t bytes = 0;
  };

  template <typename Node>
  struct Slot {
    Node* node;
    size_t index;
  };

  const State& state() const { return state_; }

  static Leaf* AsLeaf(BplusHeader* node) { return static_cast<Leaf*>(node); }
  static Inner* AsInner(BplusHeader* node) { return static_cast<Inner*>(node); }

  static size_t WeightOf(const Value& value) { return Weigh{}(value); }
  static size_t WeightOf(const BplusBranch& branch) { return branch.weight; }
  template <typename Node>
  static size_t WeightOf(Node& node, size_t first, size_t count) {
    size_t sum = 0;
    for (size_t i = first; i < first + count; ++i) sum += WeightOf(node.value(i));
    return sum;
  }

  // InsertEntry returns the new entry's slot, and RemoveEntry the slot of the entry that followed.
  // An empty tree has no leaf.
  Slot<Leaf> InsertEntry(Slot<Leaf> slot, const Key& key, Value value) {
    if (state_.size++ == 0) state_.root = state_.first = state_.last = slot.node = NewNode<Leaf>(0);
    return Insert(slot, key, std::move(value));
  }
  Slot<Leaf> RemoveEntry(Slot<Leaf> slot) {
    if (--state_.size == 0) {
      clear();
      return {};
    }
    slot = Remove(slot);
    while (state_.root->level > 0 && state_.root->size == 1) RemoveRoot();
    return slot;
  }

  // Adds `change` to the weights above `node`. A decrease is passed as a wrapped-around size_t.
  void AddWeight(const BplusHeader* node, size_t change) {
    if (change == 0) return;
    for (; node->parent != nullptr; node = node->parent) {
      const auto [parent, index] = SlotInParent(node);
      parent->values[index].weight += change;
    }
    state_.weight += change;
  }

  template <typename Less>
  void CheckLevels(Less less) const {
    State found;
    if (state_.root != nullptr) {
      SPILLWAY_CHECK(state_.root->parent == nullptr);
      SPILLWAY_CHECK(state_.root->level == 0 || state_.root->size > 1);
      found.weight = CheckSubtree(state_.root, less, found);
    }
    SPILLWAY_CHECK(found.first == state_.first && found.last == state_.last);
    SPILLWAY_CHECK(found.size == state_.size && found.weight == state_.weight &&
                   found.bytes == state_.bytes);
  }

 private:
  template <typename Node>
  static constexpr bool kIsLeaf = std::is_same_v<Node, Leaf>;

  // The slot is found by search, since an index kept in each child would cost a cache miss for
  // every shift.
  static Slot<Inner> SlotInParent(const BplusHeader* node) {
    Inner* const parent = AsInner(node->parent);
    size_t index = parent->size - 1;
    while (parent->values[index].child != node) --index;
    return {parent, index};
  }

  static void PublishFirstKey(const BplusHeader* node, const Key& key) {
    for (; node->parent != nullptr; node = node->parent) {
      const auto [parent, index] = SlotInParent(node);
      parent->keys[index] = key;
      if (index > 0) return;
    }
  }

  template <typename Node, typename Inserted>
  Slot<Node> Insert(Slot<Node> slot, const Key& key, Inserted value) {
    if (slot.node->room() == 0) slot = MakeRoom(slot);
    if constexpr (!kIsLeaf<Node>) value.child->parent = slot.node;
    AddWeight(slot.node, WeightOf(value));
    slot.node->Insert(slot.index, key, std::move(value));
    if (slot.index == 0) PublishFirstKey(slot.node, key);
    return slot;
  }

  // Makes room in a full node, and returns where the slot has moved. Sharing with a neighbour
  // before splitting keeps nodes about 85% full under random inserts, where splitting alone gives
  // 69%.
  template <typename Node>
  Slot<Node> MakeRoom(Slot<Node> slot) {
    const auto [node, index] = slot;
    if (node->next == nullptr && index == node->size) return {AddNodeAfter(node), 0};
    if (Node* const previous = node->previous; previous != nullptr && previous->room() >= 2) {
      return EvenOut(previous, previous->size + index);
    }
    if (node->next == nullptr || node->next->room() < 2) AddNodeAfter(node);
    return EvenOut(node, index);
  }

  // The new node is empty; its key in the parent is set when it gets a first entry.
  template <typename Node>
  Node* AddNodeAfter(Node* node) {
    if (node->parent == nullptr) {
      auto* const root = NewNode<Inner>(node->level + 1);
      root->Insert(0, node->keys[0], {node, state_.weight});
      state_.root = node->parent = root;
    }
    Node* const added = NewNode<Node>(node->level);
    Link(added, node->next);
    Link(node, added);
    const auto [parent, index] = SlotInParent(node);
    Insert<Inner>({parent, index + 1}, node->keys[0], BplusBranch{added, 0});
    return added;
  }

  // Removes an entry, and returns the slot of its successor, which may be just past its node.
  template <typename Node>
  Slot<Node> Remove(Slot<Node> slot) {
    auto [node, index] = slot;
    AddWeight(node, -WeightOf(node->value(index)));
    node->Remove(index);
    if (index == 0 && node->size > 0) PublishFirstKey(node, node->keys[0]);
    if (node->size >= Node::kMinimum) return slot;
    if (node->previous != nullptr) {
      node = node->previous;
      index += node->size;
    }
    if (node->next == nullptr) return slot;
    if (node->next->size > node->room()) return EvenOut(node, index);
    AbsorbNext(node);
    return {node, index};
  }

  template <typename Node>
  void AbsorbNext(Node* node) {
    Node* const absorbed = node->next;
    Move(*absorbed, 0, absorbed->size, *node, node->size);
    Link(node, absorbed->next);
    Remove(SlotInParent(absorbed));
    DeleteNode(absorbed);
  }

  // Gives `left` and the next node equal shares. Returns the new slot of `index`, which counts
  // through both nodes.
  template <typename Node>
  Slot<Node> EvenOut(Node* left, size_t index) {
    Node* const right = left->next;
    const size_t share = (left->size + right->size) / 2;
    if (left->size > share) {
      Move(*left, share, left->size - share, *right, 0);
    } else {
      Move(*right, 0, share - left->size, *left, left->size);
    }
    PublishFirstKey(right, right->keys[0]);
    return index <= share ? Slot<Node>{left, index} : Slot<Node>{right, index - share};
  }

  template <typename Node>
  void Move(Node& giver, size_t from, size_t count, Node& taker, size_t to) {
    if (count == 0) return;
    const size_t moved = WeightOf(giver, from, count);
    giver.Give(from, count, taker, to);
    if constexpr (!kIsLeaf<Node>) {
      for (size_t i = to; i < to + count; ++i) taker.values[i].child->parent = &taker;
    }
    AddWeight(&giver, -moved);
    AddWeight(&taker, moved);
  }

  template <typename Node>
  void Link(Node* left, Node* right) {
    left->next = right;
    if (right != nullptr) {
      right->previous = left;
    } else if constexpr (kIsLeaf<Node>) {
      state_.last = left;
    }
  }

  void RemoveRoot() {
    Inner* const root = AsInner(state_.root);
    state_.root = root->values[0].child;
    state_.root->parent = nullptr;
    DeleteNode(root);
  }

  template <typename Node>
  Node* NewNode(uint32_t level) {
    state_.bytes += HeapBytes(sizeof(Node));
    Node* const node = new Node;
    node->level = level;
    return node;
  }

  template <typename Node>
  void DeleteNode(Node* node) {
    state_.bytes -= HeapBytes(sizeof(Node));
    delete node;
    FreeingPace::CountBlock(sizeof(Node));
  }

  void DeleteSubtree(BplusHeader* node) {
    if (node->level == 0) return DeleteNode(AsLeaf(node));
    for (size_t i = 0; i < node->size; ++i) DeleteSubtree(AsInner(node)->values[i].child);
    DeleteNode(AsInner(node));
  }

  // Returns the subtree's weight, and adds the rest of what it holds to `found`.
  template <typename Less>
  static size_t CheckSubtree(BplusHeader* node, Less& less, State& found) {
    if (node->level == 0) {
      SPILLWAY_CHECK(AsLeaf(node)->previous == found.last);
      if (found.first == nullptr) found.first = AsLeaf(node);
      found.last = AsLeaf(node);
      found.size += node->size;
      return CheckNode(*AsLeaf(node), found);
    }
    for (size_t i = 0; i < node->size; ++i) {
      const auto [child, weight] = AsInner(node)->values[i];
      SPILLWAY_CHECK(child->parent == node && child->level + 1 == node->level);
      SPILLWAY_CHECK(CheckSubtree(child, less, found) == weight);
      const Key& copy = AsInner(node)->keys[i];
      const Key& first = child->level == 0 ? AsLeaf(child)->keys[0] : AsInner(child)->keys[0];
      SPILLWAY_CHECK(!less(copy, first) && !less(first, copy));
    }
    return CheckNode(*AsInner(node), found);
  }

  template <typename Node>
  static size_t CheckNode(Node& node, State& found) {
    // Appending leaves the last node of a level nearly empty, so that the others are full.
    SPILLWAY_CHECK(node.size >= (node.next == nullptr ? 1 : Node::kMinimum));
    SPILLWAY_CHECK(node.next == nullptr || node.next->previous == &node);
    found.bytes += HeapBytes(sizeof(Node));
    return WeightOf(node, 0, node.size);
  }

  State state_;
};

}  // namespace spillway
