// What follows the magic word of a HyperLogLog. In any form it must act as its registers do.

#include "types/hyperloglog/hyperloglog.h"

#include "support/target.h"
#include "types/hyperloglog/registers.h"

namespace spillway::fuzz {
namespace {

void RequireRegisters(const HyperLogLog& counter, const hll::Registers& expected) {
  const absl::StatusOr<HyperLogLog> stored = HyperLogLog::Open(counter.bytes());
  RequireOk(stored.status(), "a change has damaged the header");
  hll::Registers registers{};
  RequireOk(stored->MergeInto(registers), "a change has damaged the runs");
  Require(registers == expected, "the registers are wrong");
}

class HyperLogLogTarget final : public Target {
 public:
  void Run(std::string_view input) override {
    constexpr size_t kHeaderSize = 16;
    std::string bytes = "HYLL" + std::string(input);
    // A dense one has a fixed size, which the input is repeated to fill.
    if (input.starts_with('\0')) {
      while (bytes.size() < kHeaderSize + hll::kDenseBytes) bytes += input;
      bytes.resize(kHeaderSize + hll::kDenseBytes);
    }
    absl::StatusOr<HyperLogLog> counter = HyperLogLog::Open(bytes);
    if (!counter.ok()) return;
    if (!counter->is_dense()) counter->DescribeRuns();
    hll::Registers registers{};
    const bool sound = counter->MergeInto(registers).ok();
    for (size_t i = 0; i < 8; ++i) {
      const std::string element = std::to_string(8 * input.size() + i);
      const absl::Status added = counter->Add(element, bytes.size() + input.size() % 32);
      if (sound) RequireOk(added, "an addition fails");
      const hll::Observation seen = hll::Observe(element);
      registers.at(seen.index) = std::max(registers.at(seen.index), seen.rank);
    }
    const absl::StatusOr<int64_t> count = counter->Count();
    if (!sound) return;
    RequireOk(count.status(), "a count fails");
    Require(*count >= 0, "the count is {}", *count);
    RequireRegisters(*counter, registers);
  }

  Texts Seeds() override {
    Texts seeds = {std::string(12, '\0') + "\1\2"};
    HyperLogLog counter;
    for (int i = 0; i < 30; ++i) {
      if (i % 10 == 0) seeds.emplace_back(counter.bytes().substr(4));
      RequireOk(counter.Add(std::to_string(-i), 3000), "an addition fails");
    }
    return seeds;
  }

  size_t longest_input() const override { return 256; }
};

}  // namespace

std::unique_ptr<Target> MakeHyperLogLogTarget() { return std::make_unique<HyperLogLogTarget>(); }

}  // namespace spillway::fuzz
