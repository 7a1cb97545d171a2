#pragma once

#include <cstddef>
#include <cstring>
#include <string_view>

#include "base/heap.h"
#include "base/sized_string.h"
#include "containers/compact_pointer.h"

namespace spillway {

// Points to a block that holds a member of a large sorted set: its score, the length of its name as
// a varint, and the name. The hash table and the ordered index each keep one, so it is compact.
class ScoredNode {
 public:
  ScoredNode() = default;

  // The caller owns the block.
  static ScoredNode Allocate(std::string_view name, double score) {
    ScoredNode node;
    node.block_ = CompactPointer(static_cast<char*>(HeapAllocate(BlockSize(name))));
    node.set_score(score);
    PutSized(node.block() + sizeof score, name);
    return node;
  }

  char* block() const { return block_.get(); }
  size_t block_size() const { return BlockSize(name()); }

  std::string_view name() const {
    const char* text = block() + sizeof(double);
    return GetSized(text);
  }

  double score() const {
    double value = 0;
    std::memcpy(&value, block(), sizeof value);
    return value;
  }
  void set_score(double value) const { std::memcpy(block(), &value, sizeof value); }

  bool operator==(const ScoredNode&) const = default;

 private:
  static size_t BlockSize(std::string_view name) { return sizeof(double) + SizedLength(name); }

  CompactPointer<char> block_;
};

}  // namespace spillway
