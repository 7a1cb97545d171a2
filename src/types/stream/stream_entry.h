#pragma once

#include <array>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <string_view>

#include <absl/functional/function_ref.h>

#include "base/text/varint.h"

namespace spillway {

// Names an entry of a stream, and gives its place in the order. Written "millis-sequence".
struct StreamId {
  static constexpr uint64_t kMaxPart = std::numeric_limits<uint64_t>::max();
  static constexpr StreamId Min() { return {0, 0}; }
  static constexpr StreamId Max() { return {kMaxPart, kMaxPart}; }

  // Reads "5-1", or "5" with `default_sequence`.
  static std::optional<StreamId> Parse(std::string_view text, uint64_t default_sequence = 0);

  // Next and Previous return nullopt past the ends of the range of ids.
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

inline StreamIdText ToText(StreamId id) { return StreamIdText(id); }

// The field names and values of an entry, alternating. There is at least one pair.
using StreamFields = std::span<const std::string_view>;

// The total length of the names and values.
inline size_t PayloadSize(StreamFields fields) {
  size_t size = 0;
  for (const std::string_view field : fields) size += field.size();
  return size;
}

// The most that PayloadSize may be for one entry, and the size of a block that has no other limit.
inline constexpr size_t kMaxStreamPayload = size_t{1} << 30;

// A view of an entry in its block, valid until entries are added or removed.
class StreamEntry {
 public:
  // Each pointer is to `pairs` strings, every one a varint length and bytes.
  StreamEntry(StreamId id, size_t pairs, const char* names, const char* values)
      : id_(id), pairs_(pairs), names_(names), values_(values) {}

  StreamId id() const { return id_; }
  size_t pairs() const { return pairs_; }

  template <std::invocable<std::string_view, std::string_view> Visit>
  void ForEachField(Visit visit) const {
    const char* name = names_;
    const char* value = values_;
    for (size_t i = 0; i < pairs_; ++i) visit(GetSized(name), GetSized(value));
  }

 private:
  StreamId id_;
  size_t pairs_;
  const char* names_;
  const char* values_;
};

// A visitor returns whether the visit should continue.
using StreamVisitor = absl::FunctionRef<bool(const StreamEntry&)>;

}  // namespace spillway
