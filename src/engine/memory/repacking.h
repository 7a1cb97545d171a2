#pragma once

#include <cstddef>
#include <cstdint>

#include <absl/functional/function_ref.h>

#include "engine/transaction.h"

namespace spillway {

// One walk over all keys that replaces small values on the heap with copies. Deletes leave a few
// values in each of the allocator's pages. The copies fill the holes of the first pages, and so
// the other pages become empty and can be given back.
class Repacking {
 public:
  // Copying more than this at once would keep the shard's clients waiting.
  static constexpr size_t kLargestValue = size_t{64} << 10;

  using Filter = absl::FunctionRef<bool(const void* value)>;

  // Does a slice, on the values that `worth_moving` accepts. Returns whether any keys are left.
  bool Step(Transaction& transaction, Filter worth_moving);

 private:
  size_t shard_ = 0;
  int db_ = 0;
  uint64_t cursor_ = 0;
};

}  // namespace spillway
