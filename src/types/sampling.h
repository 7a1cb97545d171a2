// Picks random elements, for each encoding of a collection. The collection must not be empty.

#pragma once

#include <cstddef>

#include <absl/container/flat_hash_set.h>
#include <absl/functional/function_ref.h>

#include "base/random.h"
#include "containers/packed_list.h"

namespace spillway {

// A request for random picks from a collection.
struct Sampling {
  Random& random;
  size_t count = 1;
  // If set, nothing is picked twice, and `count` must not exceed the collection's size.
  bool distinct = false;
};

// Chooses a uniform subset in one pass: ask it about each of `size` candidates in turn.
class SubsetPicker {
 public:
  SubsetPicker(size_t size, const Sampling& sampling)
      : random_(sampling.random), candidates_(size), wanted_(sampling.count) {}

  bool TakesNext() {
    const bool taken = random_.Below(candidates_--) < wanted_;
    if (taken) --wanted_;
    return taken;
  }

 private:
  Random& random_;
  size_t candidates_;
  size_t wanted_;
};

// Picks among the numbers below `size`.
void SampleIndices(size_t size, const Sampling& sampling, absl::FunctionRef<void(size_t)> visit);

// Picks among the first item and every `stride`th after it.
void SamplePacked(const PackedList& list, size_t stride, const Sampling& sampling,
                  absl::FunctionRef<void(PackedList::Position)> visit);

// Picks nodes of a NodeTable in O(count).
template <typename Table, typename Visit>
void SampleNodes(const Table& table, const Sampling& sampling, Visit visit) {
  if (!sampling.distinct) {
    for (size_t i = 0; i < sampling.count; ++i) visit(table.Sample(sampling.random));
  } else if (sampling.count > table.size() / 4) {
    // With this many picks, random draws would keep hitting nodes that were already drawn.
    SubsetPicker picker(table.size(), sampling);
    table.ForEach([&](auto node) {
      if (picker.TakesNext()) visit(node);
    });
  } else {
    absl::flat_hash_set<const void*> drawn(sampling.count);
    while (drawn.size() < sampling.count) {
      const auto node = table.Sample(sampling.random);
      if (drawn.insert(node.block()).second) visit(node);
    }
  }
}

}  // namespace spillway
