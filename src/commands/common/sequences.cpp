#include "commands/common/sequences.h"

#include <algorithm>

#include "command/arguments.h"

namespace spillway {

absl::StatusOr<IndexRange> IndexRange::Parse(std::string_view start, std::string_view stop) {
  IndexRange range{};
  ASSIGN_OR_RETURN(range.start, IntegerArgument(start));
  ASSIGN_OR_RETURN(range.stop, IntegerArgument(stop));
  return range;
}

IndexRange::Span IndexRange::Within(size_t size) const {
  const auto length = static_cast<int64_t>(size);
  const int64_t first = std::max<int64_t>(start < 0 ? start + length : start, 0);
  const int64_t last = std::min(stop < 0 ? stop + length : stop, length - 1);
  if (first > last) return {};
  return {static_cast<size_t>(first), static_cast<size_t>(last - first + 1)};
}

absl::StatusOr<MultiPop> MultiPop::Parse(const Call& call, std::string_view first,
                                         std::string_view last) {
  const bool waits = call.command().has(kBlocking);
  const Args args = call.args(waits ? 2 : 1);
  ASSIGN_OR_RETURN(const size_t key_count,
                   IntegerInRange(args[0], 1, INT64_MAX, "ERR numkeys should be greater than 0"));
  if (key_count + 1 >= args.size()) return SyntaxError();
  MultiPop pop{.keys = args.subspan(1, key_count)};
  ArgumentReader options(args.subspan(key_count + 1));
  pop.from_last = options.Take(last);
  if (!pop.from_last && !options.Take(first)) return SyntaxError();
  if (options.Take("count", 1)) {
    ASSIGN_OR_RETURN(pop.count, IntegerInRange(options.Next(), 1, INT64_MAX,
                                               "ERR count should be greater than 0"));
  }
  if (!options.done()) return SyntaxError();
  if (waits) {
    ASSIGN_OR_RETURN(pop.timeout, TimeoutInSeconds(call[1], call.now()));
  }
  return pop;
}

}  // namespace spillway
