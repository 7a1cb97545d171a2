#include "containers/expiry_heap.h"

#include <map>
#include <set>
#include <vector>

#include <catch2/catch.hpp>

#include "base/random.h"

namespace spillway {
namespace {

struct HeapPositionOf {
  std::vector<uint32_t>* positions;
  uint32_t& operator()(uint32_t element) const { return positions->at(element); }
};

// A heap, and the expiry time that each of its elements should have.
class ModelledExpiryHeap {
 public:
  explicit ModelledExpiryHeap(size_t elements) : positions_(elements) {}

  bool empty() const { return expiry_times_.empty(); }
  bool Contains(uint32_t element) const { return expiry_times_.contains(element); }
  uint32_t Earliest() const { return heap_.ElementAt(0); }

  void Schedule(uint32_t element, int64_t expiry_time) {
    if (Contains(element)) {
      heap_.Reschedule(positions_[element], expiry_time);
      Forget(element);
    } else {
      heap_.Push(element, expiry_time);
    }
    Remember(element, expiry_time);
  }

  void Remove(uint32_t element) {
    heap_.Remove(positions_[element]);
    Forget(element);
  }

  void Move(uint32_t from, uint32_t to) {
    positions_[to] = positions_[from];
    heap_.Repoint(to);
    Remember(to, Forget(from));
  }

  void VerifyEarliest() const {
    REQUIRE(heap_.size() == expiry_times_.size());
    if (empty()) return;
    REQUIRE(heap_.ExpiryTimeAt(0) == *in_order_.begin());
    REQUIRE(heap_.ExpiryTimeAt(0) == expiry_times_.at(Earliest()));
  }

  void VerifyAll() const {
    heap_.CheckInvariants();
    std::map<uint32_t, int64_t> held;
    for (size_t i = 0; i < heap_.size(); ++i) held[heap_.ElementAt(i)] = heap_.ExpiryTimeAt(i);
    REQUIRE(held == expiry_times_);
  }

 private:
  void Remember(uint32_t element, int64_t expiry_time) {
    expiry_times_[element] = expiry_time;
    in_order_.insert(expiry_time);
  }

  int64_t Forget(uint32_t element) {
    const int64_t expiry_time = expiry_times_.extract(element).mapped();
    in_order_.erase(in_order_.find(expiry_time));
    return expiry_time;
  }

  std::vector<uint32_t> positions_;
  BlockArena arena_;
  ExpiryHeap<uint32_t, HeapPositionOf> heap_{{&positions_}, &arena_};
  std::map<uint32_t, int64_t> expiry_times_;
  std::multiset<int64_t> in_order_;
};

}  // namespace

TEST_CASE("an expiry heap always knows the earliest expiry time") {
  const size_t elements = GENERATE(4, 3000);
  const uint64_t distinct_expiry_times = GENERATE(5, UINT64_MAX);
  Random random(10);
  ModelledExpiryHeap heap(elements);
  for (int step = 1; step <= 8000; ++step) {
    const auto element = static_cast<uint32_t>(random.Below(elements));
    const auto other = static_cast<uint32_t>(random.Below(elements));
    if (!heap.Contains(element) || random.Below(3) == 0) {
      heap.Schedule(element, static_cast<int64_t>(random.Below(distinct_expiry_times)));
    } else if (heap.Contains(other)) {
      heap.Remove(element);
    } else {
      heap.Move(element, other);
    }
    heap.VerifyEarliest();
    if (step % 500 == 0) heap.VerifyAll();
  }
  while (!heap.empty()) {
    heap.Remove(heap.Earliest());
    heap.VerifyEarliest();
  }
}

}  // namespace spillway
