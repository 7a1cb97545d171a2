#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/text/varint.h"
#include "containers/expiry_heap.h"
#include "containers/node_table.h"
#include "types/hash/field.h"
#include "types/packing_limits.h"
#include "types/sampling.h"

namespace spillway {

// Points to a field of a large hash, which is one heap block:
//
//   varint(2 * name size + timed)  name  varint(value size)  value  [padding  heap position]
//
// Only a timed field, one with an expiry time, has the last part. The expiry time itself is in the
// heap.
class FieldNode {
 public:
  FieldNode() = default;
  // The caller owns the block.
  static FieldNode Make(std::string_view name, std::string_view value, bool timed);

  char* block() const { return block_; }
  size_t block_size() const { return BlockSize(text_size(), timed()); }

  bool timed() const { return (*block_ & 1) != 0; }
  std::string_view name() const {
    const char* at = block_;
    const size_t size = GetVarint(at) / 2;
    return {at, size};
  }
  std::string_view value() const {
    const char* at = name().end();
    return GetSized(at);
  }
  // Only a timed field has a position in the expiry heap.
  uint32_t& heap_position() const;

  // SetValue and SetTimed may reallocate the block.
  void SetValue(std::string_view replacement);
  void SetTimed(bool timed);

  bool operator==(const FieldNode&) const = default;

 private:
  static size_t BlockSize(size_t text_size, bool timed) {
    constexpr size_t kPosition = sizeof(uint32_t);
    return timed ? (text_size + kPosition - 1) / kPosition * kPosition + kPosition : text_size;
  }
  size_t text_size() const { return value().end() - block_; }

  char* block_ = nullptr;
};

// The encoding of a large Hash: a hash table, and an expiry heap for the fields with a TTL.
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

  std::optional<Millis> earliest_expiry_time() const;
  // The name of the field that expires first. Some field must have a TTL.
  std::string earliest_name() const { return std::string(expiry_times_->ElementAt(0).name()); }

  static bool Admits(std::string_view /*name*/, std::string_view /*value*/,
                     const PackingLimits& /*limits*/) {
    return true;
  }
  // Returns whether the field is new.
  bool Put(std::string_view name, std::string_view value, OldExpiryTime old_expiry_time);
  bool Remove(std::string_view name);
  // The field must be present.
  void Schedule(std::string_view name, std::optional<Millis> expiry_time);

  void CheckInvariants() const;

 private:
  struct HeapPositionOf {
    uint32_t& operator()(FieldNode node) const { return node.heap_position(); }
  };
  using ExpiryTimes = ExpiryHeap<FieldNode, HeapPositionOf>;

  void SetExpiryTime(FieldNode& node, Millis expiry_time);
  void DropExpiryTime(FieldNode& node);
  void LeaveHeap(FieldNode node);

  NodeTable<FieldNode> nodes_;
  std::unique_ptr<ExpiryTimes> expiry_times_;  // null while no field has one
};

}  // namespace spillway
