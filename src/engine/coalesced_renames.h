#pragma once

#include <cstddef>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/container/flat_hash_map.h>

#include "engine/transaction.h"

namespace spillway {

// Coalesces the changes to the keys that a commit's renames involve. It follows each value from
// name to name. A value that is gone by now leaves no change but the delete of its first key. Any
// other keeps its changes, unless one put of it is smaller.
//
// Give it the same changes in order three times: to FindKeys, to Note, and after Plan to AddTo.
// `index` is a change's place in the commit.
class CoalescedRenames {
 public:
  explicit CoalescedRenames(Transaction& transaction) : transaction_(transaction) {}

  void FindKeys(size_t index, const Change& change);
  // Note and AddTo take only the changes that this is true for.
  bool Involves(const Change& change) const { return keys_.contains(NameOf(change)); }
  void Note(size_t index, const Change& change);
  // Returns about how many bytes AddTo will add, or nullopt if the changes cannot be coalesced.
  std::optional<size_t> Plan();
  void AddTo(Commit& commit, size_t index, Change change);

 private:
  using Name = std::pair<int, std::string_view>;

  // The changes of one value.
  struct ValueHistory {
    size_t first;
    bool key_existed;  // the key of the first change, before the commit
    // It came out of a database that was flushed later, so its earlier changes are dropped.
    bool lacks_start = false;
    bool exists = true;
    size_t last = 0;
    Name name;
    size_t bytes = 0;
    std::optional<size_t> last_ttl;
    bool replaced = false;  // by one put of the current value
  };

  struct KeyState {
    bool changed = false;
    size_t value = 0;  // its latest, as a place in `values_`
  };

  static Name NameOf(const Change& change) { return {change.db, change.key}; }

  Transaction& transaction_;
  absl::flat_hash_map<Name, KeyState> keys_;
  std::vector<ValueHistory> values_;
  absl::flat_hash_map<size_t, size_t> value_of_change_;
  std::optional<std::pair<size_t, Name>> previous_;  // the last change that FindKeys has seen
};

}  // namespace spillway
