#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

namespace spillway {

// A set of an engine's shards. It visits them in ascending order, which rules out deadlock.
class ShardSet {
 public:
  static constexpr int kIndexBits = 6;
  static constexpr size_t kMaxShards = size_t{1} << kIndexBits;

  ShardSet() = default;
  static ShardSet Of(size_t shard) { return ShardSet(uint64_t{1} << shard); }
  static ShardSet FirstN(size_t count) { return ShardSet(~uint64_t{0} >> (kMaxShards - count)); }

  bool empty() const { return bits_ == 0; }
  bool contains(size_t shard) const { return (bits_ >> shard & 1) != 0; }
  // Returns the set of this one's lowest shard, or the empty set.
  ShardSet Lowest() const { return ShardSet(bits_ & -bits_); }
  bool operator==(const ShardSet&) const = default;
  ShardSet& operator|=(ShardSet other) {
    bits_ |= other.bits_;
    return *this;
  }

  template <typename Visit>
  void ForEach(Visit visit) const {
    for (uint64_t rest = bits_; rest != 0; rest &= rest - 1) {
      visit(static_cast<size_t>(std::countr_zero(rest)));
    }
  }
  // Returns whether `visit` is true for every shard, and stops at the first for which it is false.
  template <typename Visit>
  bool All(Visit visit) const {
    for (uint64_t rest = bits_; rest != 0; rest &= rest - 1) {
      if (!visit(static_cast<size_t>(std::countr_zero(rest)))) return false;
    }
    return true;
  }

 private:
  explicit ShardSet(uint64_t bits) : bits_(bits) {}

  uint64_t bits_ = 0;
};

}  // namespace spillway
