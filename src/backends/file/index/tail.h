#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "backends/file/format/file_hashes.h"
#include "backends/file/format/record.h"
#include "base/memory/large_vector.h"

namespace spillway {

// A record of a commit that the index does not have yet.
struct TailItem {
  KeyPrint print() const { return {hash, check}; }
  // Whether it makes the key's earlier records irrelevant.
  bool starts_afresh() const { return kind == RecordKind::kPut || kind == RecordKind::kDelete; }

  uint64_t hash;
  uint32_t check;
  uint32_t keyspace;
  uint64_t offset;
  uint64_t size : 55;
  RecordKind kind : 8;
  bool key_existed : 1 = false;
};

// Those records in the order of the file. Not thread-safe.
class Tail {
 public:
  std::span<const TailItem> items() const { return items_; }

  void Reserve(size_t items) { items_.reserve(items); }
  void Add(const TailItem& item) { items_.push_back(item); }
  // Keeps the room for items.
  void Clear();

  // Adds the key's records to `found`, newest first, up to one that starts afresh. It does nothing
  // if `found` ends with such a one already.
  void Find(KeyPrint print, std::vector<TailItem>& found);
  // Zero if the key has no record here.
  uint64_t NewestOffset(KeyPrint print);
  // All of them by key, in the order of the index, and each key's in the order of the file. This
  // may run beside Find.
  void SortInto(LargeVector<TailItem>& sorted) const;

 private:
  uint32_t NewestInChain(KeyPrint print);

  LargeVector<TailItem> items_;
  // Hash chains, made only when a lookup asks: a server with every key in RAM makes none. Numbers
  // are positions plus one.
  LargeVector<uint32_t> newest_in_chain_;
  LargeVector<uint32_t> older_;
};

// Takes the first key's records off sorted items, and returns those that matter: the last that
// starts afresh, if any does, and the rest after it.
std::span<const TailItem> TakeKey(std::span<const TailItem>& sorted);

}  // namespace spillway
