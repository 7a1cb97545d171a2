#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "backends/file/format/file_hashes.h"
#include "backends/file/format/record.h"
#include "base/memory/heap.h"

namespace spillway {

// A commit record that is not in the index yet.
struct TailItem {
  KeyFingerprint fingerprint() const { return {hash, check}; }
  // Whether this record makes the key's earlier records irrelevant.
  bool is_put_or_delete() const { return kind == RecordKind::kPut || kind == RecordKind::kDelete; }

  uint64_t hash;
  uint32_t check;
  uint32_t keyspace;
  uint64_t offset;
  uint64_t size : 55;
  RecordKind kind : 8;
  bool key_existed : 1 = false;
};

// The commit records after the last checkpoint, in file order, with lookup by key. Not thread-safe.
class Tail {
 public:
  std::span<const TailItem> items() const { return items_; }

  void Reserve(size_t items) { items_.reserve(items); }
  void Add(const TailItem& item) { items_.push_back(item); }
  // Removes all items, and keeps their capacity.
  void Clear();

  // Appends the key's records to `found`, newest first, back to its last put or delete. Does
  // nothing if `found` already ends with a put or delete.
  void Find(KeyFingerprint fingerprint, std::vector<TailItem>& found);
  // Returns the offset of the key's newest record, or zero if it has none here.
  uint64_t NewestOffset(KeyFingerprint fingerprint);
  // Copies all items to `sorted`, with keys in index order and each key's records in file order.
  // May run concurrently with Find.
  void SortInto(LargeVector<TailItem>& sorted) const;

 private:
  uint32_t NewestInChain(KeyFingerprint fingerprint);

  LargeVector<TailItem> items_;
  // Hash chains, built only when a lookup needs them, so a server with every key in RAM builds
  // none. Each number is a position in `items_` plus one.
  LargeVector<uint32_t> newest_in_chain_;
  LargeVector<uint32_t> older_;
};

// Removes the first key's records from `sorted`, and returns those from its last put or delete on,
// or all of them if it has neither.
std::span<const TailItem> TakeKey(std::span<const TailItem>& sorted);

}  // namespace spillway
