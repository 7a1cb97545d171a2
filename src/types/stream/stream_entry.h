#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include <absl/functional/function_ref.h>

#include "base/sized_string.h"
#include "types/stream/stream_id.h"

namespace spillway {

// Names and values in turn; at least one pair.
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

// Returns whether to go on.
using StreamVisitor = absl::FunctionRef<bool(const StreamEntry&)>;

}  // namespace spillway
