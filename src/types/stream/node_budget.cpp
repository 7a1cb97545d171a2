#include "types/stream/node_budget.h"

#include <bit>
#include <cstdint>

#include "base/text/numbers.h"

namespace spillway {
namespace {

constexpr size_t kListpackFrame = 7;  // its size, its count and its end mark

// `bits` is a two's complement number.
size_t ListpackIntegerCost(uint64_t bits) {
  if (bits < 128) return 2;
  const auto width = std::bit_width(ZigZag(static_cast<int64_t>(bits)));
  if (width <= 13) return 3;
  return width <= 32 ? 2 + (width + 7) / 8 : 10;
}

size_t ListpackStringCost(std::string_view text) {
  if (const std::optional<int64_t> number = ParseInteger(text)) return ListpackIntegerCost(*number);
  size_t size = text.size() + 5;
  if (text.size() < 4096) size = text.size() + (text.size() < 64 ? 1 : 2);
  return size + VarintSize(size);
}

size_t ListpackNamesCost(StreamFields fields) {
  size_t cost = ListpackIntegerCost(fields.size() / 2);
  for (size_t i = 0; i < fields.size(); i += 2) cost += ListpackStringCost(fields[i]);
  return cost;
}

}  // namespace

NodeBudget::NodeBudget(StreamFields fields)
    : spent_(kListpackFrame + ListpackNamesCost(fields) + ListpackIntegerCost(0)) {}

bool NodeBudget::HasRoom(StreamFields fields, size_t live, size_t deleted,
                         const PackingLimits& limits) const {
  const size_t most_entries = limits.stream_node_max_entries;
  if (most_entries != 0 && live + deleted >= most_entries) return false;
  size_t most_bytes = limits.stream_node_max_bytes;
  if (most_bytes == 0 || most_bytes > kMaxStreamPayload) most_bytes = kMaxStreamPayload;
  const size_t counters = ListpackIntegerCost(live) + ListpackIntegerCost(deleted);
  return spent_ + counters + PayloadSize(fields) < most_bytes;
}

// A listpack entry is its flags, the differences of its id from the base, its names unless they are
// shared, its values, and the number of all these.
void NodeBudget::Charge(StreamId base, StreamId id, StreamFields fields, bool shares_names) {
  spent_ += ListpackIntegerCost(0) + ListpackIntegerCost(id.millis - base.millis) +
            ListpackIntegerCost(id.sequence - base.sequence);
  if (!shares_names) spent_ += ListpackNamesCost(fields);
  for (size_t i = 1; i < fields.size(); i += 2) spent_ += ListpackStringCost(fields[i]);
  spent_ += ListpackIntegerCost(3 + (shares_names ? fields.size() / 2 : fields.size() + 1));
}

}  // namespace spillway
