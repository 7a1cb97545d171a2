#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "containers/expiry_heap.h"
#include "containers/node_table.h"
#include "types/hash/field.h"
#include "types/hash/field_node.h"
#include "types/packing_limits.h"
#include "types/sampling.h"

namespace spillway {

// The large form of a Hash.
class FieldTable {
 public:
  static std::string_view encoding() { return "hashtable"; }
  size_t size() const { return nodes_.size(); }
  size_t bytes() const;

  std::optional<Field> Find(std::string_view name) const;
  void Prefetch(uint64_t name_hash, PrefetchStep step) const { nodes_.Prefetch(name_hash, step); }
  void ForEach(FieldVisitor visit) const;
  uint64_t Scan(uint64_t cursor, FieldVisitor visit) const;
  void Sample(const Sampling& sampling, FieldVisitor visit) const;

  std::optional<Millis> earliest_deadline() const;
  // Only if there is a deadline.
  std::string earliest_name() const { return std::string(deadlines_->ElementAt(0).name()); }

  static bool Admits(std::string_view /*name*/, std::string_view /*value*/,
                     const PackingLimits& /*limits*/) {
    return true;
  }
  // Returns whether the field is new.
  bool Put(std::string_view name, std::string_view value, OldDeadline old_deadline);
  bool Remove(std::string_view name);
  // The field must be present.
  void Schedule(std::string_view name, std::optional<Millis> deadline);

  void CheckInvariants() const;

 private:
  struct HeapPositionOf {
    uint32_t& operator()(FieldNode node) const { return node.heap_position(); }
  };
  using Deadlines = ExpiryHeap<FieldNode, HeapPositionOf>;

  void SetDeadline(FieldNode& node, Millis deadline);
  void DropDeadline(FieldNode& node);
  void LeaveHeap(FieldNode node);

  NodeTable<FieldNode> nodes_;
  std::unique_ptr<Deadlines> deadlines_;  // null while no field has one
};

}  // namespace spillway
