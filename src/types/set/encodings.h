// The three encodings of a Set, which all have the same operations.

#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include <absl/functional/function_ref.h>

#include "base/memory/heap.h"
#include "base/text/varint.h"
#include "containers/node_table.h"
#include "containers/packed_list.h"
#include "types/packing_limits.h"
#include "types/sampling.h"
#include "types/set/integer_set.h"

namespace spillway {

// The view is valid only during the call, which must not change the set.
using MemberVisitor = absl::FunctionRef<void(std::string_view member)>;

// A set whose members are all integers, in ascending order: Redis's intset.
class IntegerMembers {
 public:
  static constexpr std::string_view kEncoding = "intset";

  size_t size() const { return numbers_.size(); }
  size_t bytes() const { return numbers_.bytes(); }

  bool Contains(std::string_view member) const;
  void ForEach(MemberVisitor visit) const;
  void Sample(const Sampling& sampling, MemberVisitor visit) const;

  // Whether `member` can be added without leaving this encoding. Add requires that.
  bool HasRoomFor(std::string_view member, const PackingLimits& limits) const;
  bool Add(std::string_view member);
  bool Remove(std::string_view member);

  void CheckInvariants() const { numbers_.CheckInvariants(); }

 private:
  IntegerSet numbers_;
};

// A set of short members, in the order of insertion: Redis's listpack.
class PackedMembers {
 public:
  static constexpr std::string_view kEncoding = "listpack";

  size_t size() const { return members_.size(); }
  size_t bytes() const { return members_.bytes(); }

  bool Contains(std::string_view member) const { return members_.Find(member).has_value(); }
  void ForEach(MemberVisitor visit) const;
  void Sample(const Sampling& sampling, MemberVisitor visit) const;

  bool HasRoomFor(std::string_view member, const PackingLimits& limits) const;
  bool Add(std::string_view member);
  bool Remove(std::string_view member);

  void CheckInvariants() const;

 private:
  PackedList members_;
};

// The encoding of a large Set: a hash table of its members.
class MemberTable {
 public:
  static constexpr std::string_view kEncoding = "hashtable";

  size_t size() const { return nodes_.size(); }
  size_t bytes() const { return HeapBytes(sizeof(*this)) + nodes_.bytes(); }

  bool Contains(std::string_view member) const { return nodes_.Find(member) != nullptr; }
  void Prefetch(uint64_t name_hash, PrefetchStep step) const { nodes_.Prefetch(name_hash, step); }
  void ForEach(MemberVisitor visit) const;
  uint64_t Scan(uint64_t cursor, MemberVisitor visit) const;
  void Sample(const Sampling& sampling, MemberVisitor visit) const;

  static bool HasRoomFor(std::string_view /*member*/, const PackingLimits& /*limits*/) {
    return true;
  }
  bool Add(std::string_view member);
  bool Remove(std::string_view member);

  void CheckInvariants() const { nodes_.CheckInvariants(); }

 private:
  // Points to a varint length, and that many bytes.
  struct Node {
    char* start;

    char* block() const { return start; }
    size_t block_size() const { return name().end() - start; }
    std::string_view name() const {
      const char* at = start;
      return GetSized(at);
    }
    bool operator==(const Node&) const = default;
  };

  NodeTable<Node> nodes_;
};

}  // namespace spillway
