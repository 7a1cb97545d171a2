#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <string_view>

#include "base/memory/freeing_pace.h"
#include "base/memory/heap.h"
#include "base/status.h"
#include "base/text/hash.h"
#include "containers/chained_table.h"

namespace spillway {

// A pointer to one block from HeapAllocate that holds a name, and whatever goes with that name.
template <typename Node>
concept NamedNode = requires(const Node node) {
  { node.name() } -> std::same_as<std::string_view>;
  { node.block() } -> std::convertible_to<void*>;
  { node.block_size() } -> std::same_as<size_t>;
};

// A ChainedTable that owns its nodes, finds them by name and counts their memory.
template <NamedNode Node>
class NodeTable {
 public:
  // The outcome of a lookup, so that a change needs no second one. Any change invalidates it.
  struct Place {
    uint64_t hash;
    Node* node;  // null if the name is absent
  };

  NodeTable() = default;
  NodeTable(const NodeTable&) = delete;
  NodeTable& operator=(const NodeTable&) = delete;
  ~NodeTable() {
    table_.ForEach([](Node node) {
      FreeingPace::CountBlock(node.block_size());
      std::free(node.block());
    });
  }

  size_t size() const { return table_.size(); }
  size_t bytes() const { return table_.bytes() + node_bytes_; }

  const Node* Find(std::string_view name) const {
    return table_.Find(KeyedHash(name), [name](Node node) { return node.name() == name; });
  }
  Place Locate(std::string_view name) {
    const uint64_t hash = KeyedHash(name);
    return {hash, table_.Find(hash, [name](Node node) { return node.name() == name; })};
  }

  void Prefetch(uint64_t name_hash, PrefetchStep step) const {
    if (step == PrefetchStep::kBucket) return table_.PrefetchBucket(name_hash);
    table_.ForCandidates(name_hash, [](Node node) { PrefetchLine(node.block()); });
  }

  void Insert(Place absent, Node node) {
    table_.Insert(absent.hash, node);
    node_bytes_ += Footprint(node);
  }

  // `change` may resize or replace the node's block, but must keep its name.
  template <std::invocable<Node&> Change>
  void Modify(Place present, Change change) {
    node_bytes_ -= Footprint(*present.node);
    change(*present.node);
    node_bytes_ += Footprint(*present.node);
  }

  void Erase(Place present) {
    const Node node = *present.node;
    table_.Erase(present.hash, node);
    node_bytes_ -= Footprint(node);
    std::free(node.block());
  }

  // ForEach, Scan and Sample give the same guarantees as ChainedTable's.
  template <std::invocable<Node> Visit>
  void ForEach(Visit visit) const {
    table_.ForEach(visit);
  }
  template <std::invocable<Node> Visit>
  uint64_t Scan(uint64_t cursor, Visit visit) const {
    return table_.Scan(cursor, visit);
  }
  Node Sample(Random& random) const { return table_.Sample(random); }

  void CheckInvariants() const {
    table_.CheckInvariants();
    size_t counted = 0;
    ForEach([&](Node node) {
      SPILLWAY_CHECK(*Find(node.name()) == node);
      counted += Footprint(node);
    });
    SPILLWAY_CHECK(counted == node_bytes_);
  }

 private:
  struct Traits {
    uint64_t Hash(Node node) const { return KeyedHash(node.name()); }
    const void* Address(Node node) const { return node.block(); }
  };

  static size_t Footprint(Node node) { return HeapBytes(node.block_size()); }

  ChainedTable<Node, Traits> table_;
  size_t node_bytes_ = 0;
};

}  // namespace spillway
