// The mathematics of HyperLogLog, apart from any way of storing it.
// The dense form: six bits for each register, filled in from the lowest bit of each byte.

#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>

namespace spillway::hll {

inline constexpr int kIndexBits = 14;
inline constexpr size_t kRegisterCount = size_t{1} << kIndexBits;

// Each register holds the highest rank among the elements that fell on it.
using Registers = std::array<uint8_t, kRegisterCount>;

// What an element's hash says: its register, and one more than its run of zero bits.
struct Observation {
  size_t index;
  uint8_t rank;
};

Observation Observe(std::string_view element);

// The number of distinct elements, with a standard error of 0.81%.
int64_t Estimate(const Registers& registers);

inline constexpr size_t kDenseWidth = 6;
inline constexpr size_t kDenseBytes = kRegisterCount * kDenseWidth / 8;
inline constexpr unsigned kDenseMask = (1U << kDenseWidth) - 1;

// The one or two bytes that hold a register, as a number.
inline unsigned DenseWindow(std::string_view body, size_t bit) {
  const unsigned low = static_cast<uint8_t>(body[bit / 8]);
  const unsigned high = static_cast<uint8_t>(body[(bit + kDenseWidth - 1) / 8]);
  return high << 8 | low;
}

inline uint8_t ReadDense(std::string_view body, size_t index) {
  const size_t bit = index * kDenseWidth;
  return (DenseWindow(body, bit) >> bit % 8) & kDenseMask;
}

inline void WriteDense(std::span<char> body, size_t index, uint8_t rank) {
  const size_t bit = index * kDenseWidth;
  unsigned window = DenseWindow({body.data(), body.size()}, bit);
  window = (window & ~(kDenseMask << bit % 8)) | unsigned{rank} << bit % 8;
  // The low byte goes last, since both are the same byte if the register fits in one.
  body[(bit + kDenseWidth - 1) / 8] = static_cast<char>(window >> 8);
  body[bit / 8] = static_cast<char>(window);
}

}  // namespace spillway::hll
