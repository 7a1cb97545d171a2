#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <limits>
#include <optional>
#include <string_view>

namespace spillway {

// Names an entry of a stream, and gives its place in the order. Written "millis-sequence".
struct StreamId {
  static constexpr uint64_t kMaxPart = std::numeric_limits<uint64_t>::max();
  static constexpr StreamId Min() { return {0, 0}; }
  static constexpr StreamId Max() { return {kMaxPart, kMaxPart}; }

  // Reads "5-1", or "5" with `default_sequence`.
  static std::optional<StreamId> Parse(std::string_view text, uint64_t default_sequence = 0);

  // None past either end.
  std::optional<StreamId> Next() const;
  std::optional<StreamId> Previous() const;

  auto operator<=>(const StreamId&) const = default;

  uint64_t millis = 0;
  uint64_t sequence = 0;
};

// Both ends are included.
struct StreamRange {
  StreamId first = StreamId::Min();
  StreamId last = StreamId::Max();
};

// An id as text, without allocating.
class StreamIdText {
 public:
  explicit StreamIdText(StreamId id);

  std::string_view view() const { return {text_.data(), size_}; }

 private:
  static constexpr size_t kMaxDigits = 20;

  std::array<char, 2 * kMaxDigits + 1> text_;
  uint8_t size_;
};

}  // namespace spillway
