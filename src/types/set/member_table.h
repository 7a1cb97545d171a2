#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "base/memory/heap.h"
#include "base/text/varint.h"
#include "containers/node_table.h"
#include "types/set/small_forms.h"

namespace spillway {

// The large form of a Set.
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
