#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <string>

namespace spillway {

// Fills `bytes` from the kernel's generator, which is fit for secrets.
void FillWithEntropy(std::span<char> bytes);

// A small, fast generator (SplitMix64) for sampling. Not for secrets.
class Random {
 public:
  using result_type = uint64_t;

  Random();
  explicit Random(uint64_t seed) : state_(seed) {}

  uint64_t operator()() {
    uint64_t mixed = state_ += 0x9e3779b97f4a7c15;
    mixed = (mixed ^ (mixed >> 30)) * 0xbf58476d1ce4e5b9;
    mixed = (mixed ^ (mixed >> 27)) * 0x94d049bb133111eb;
    return mixed ^ (mixed >> 31);
  }

  // Uniform in [0, bound).
  uint64_t Below(uint64_t bound) {
    return static_cast<uint64_t>((static_cast<__uint128_t>((*this)()) * bound) >> 64);
  }

  static constexpr uint64_t min() { return 0; }
  static constexpr uint64_t max() { return std::numeric_limits<uint64_t>::max(); }

 private:
  uint64_t state_ = 0;
};

// Returns lower-case hex digits that are random enough for a secret.
std::string RandomHexDigits(size_t count);

}  // namespace spillway
