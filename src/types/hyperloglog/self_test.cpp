#include "types/hyperloglog/self_test.h"

#include <algorithm>
#include <cmath>

#include "base/text/numbers.h"
#include "types/hyperloglog/hyperloglog.h"

namespace spillway::hll {
namespace {

absl::Status CheckAgainst(HyperLogLog& counter, const Registers& expected, int64_t elements) {
  Registers registers{};
  RETURN_IF_ERROR(counter.MergeInto(registers));
  if (registers != expected) return Error("TESTFAILED wrong registers at {} elements", elements);
  ASSIGN_OR_RETURN(const int64_t estimate, counter.Count());
  // Over seven standard errors, and room for a few collisions among the first elements.
  if (std::abs(estimate - elements) > 3 + elements * 6 / 100) {
    return Error("TESTFAILED {} elements were estimated as {}", elements, estimate);
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status SelfTest(Random& random) {
  constexpr size_t kSparseMaxBytes = 3000;
  constexpr int64_t kMostElements = 100'000;
  Registers expected{};
  HyperLogLog begun_sparse;
  HyperLogLog begun_dense;
  RETURN_IF_ERROR(begun_dense.MakeDense());
  for (int64_t elements = 1, checkpoint = 1; elements <= kMostElements; ++elements) {
    const NumberText element(random());
    const auto [index, rank] = Observe(element.view());
    expected[index] = std::max(expected[index], rank);
    for (HyperLogLog* counter : {&begun_sparse, &begun_dense}) {
      RETURN_IF_ERROR(counter->Add(element.view(), kSparseMaxBytes));
      if (elements == checkpoint) RETURN_IF_ERROR(CheckAgainst(*counter, expected, elements));
    }
    if (elements == checkpoint) checkpoint *= 10;
  }
  return absl::OkStatus();
}

}  // namespace spillway::hll
