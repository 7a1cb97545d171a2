#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string_view>

#include "base/memory/heap.h"
#include "base/text/varint.h"
#include "containers/compact_pointer.h"
#include "containers/double_decker.h"
#include "containers/node_table.h"
#include "types/sampling.h"
#include "types/sorted_set/scores.h"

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

// The large form of a SortedSet, whose header describes the operations: a hash table that owns the
// members, and a double-decker that orders them. A rank costs three cache misses in a set of any
// likely size: the bucket, the member and the leaf.
class IndexedScores {
 public:
  size_t size() const { return members_.size(); }
  size_t bytes() const { return HeapBytes(sizeof(*this)) + members_.bytes() + order_.bytes(); }

  std::optional<double> Score(std::string_view member) const;
  std::optional<RankAndScore> Rank(std::string_view member) const;
  size_t CountBelow(ScoreCut cut) const;
  size_t CountBelow(LexCut cut) const;
  void ForEach(RankRange ranks, SortOrder order, ScoreVisitor visit) const;
  uint64_t Scan(uint64_t cursor, ScoreVisitor visit) const;
  void Sample(const Sampling& sampling, ScoreVisitor visit) const;

  AddResult Add(std::string_view member, double score, AddRules rules);
  bool Remove(std::string_view member);
  void RemoveRanks(RankRange ranks);

  void CheckInvariants() const;

 private:
  struct ScoreOf {
    double operator()(ScoredNode node) const { return node.score(); }
    double operator()(double score) const { return score; }
  };
  using Order = DoubleDecker<ScoredNode, ScoreOf>;

  void Link(ScoredNode node);
  void Unlink(ScoredNode node);

  NodeTable<ScoredNode> members_;
  Order order_;
};

}  // namespace spillway
