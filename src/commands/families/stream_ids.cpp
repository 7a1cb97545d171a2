#include "commands/families/stream_ids.h"

#include <optional>

namespace spillway {

absl::StatusOr<StreamId> StreamIdArgument(std::string_view text, uint64_t default_sequence) {
  if (const std::optional<StreamId> id = StreamId::Parse(text, default_sequence)) return *id;
  return Error("ERR Invalid stream ID specified as stream command argument");
}

absl::StatusOr<StreamIds> StreamIdArguments(Args texts) {
  StreamIds ids;
  for (const std::string_view text : texts) {
    ASSIGN_OR_RETURN(const StreamId id, StreamIdArgument(text));
    ids.push_back(id);
  }
  return ids;
}

absl::StatusOr<Args> TakeCountedIds(ArgumentReader& options, int64_t most,
                                    std::string_view bad_count_error,
                                    std::string_view too_few_error) {
  ASSIGN_OR_RETURN(const size_t count, IntegerInRange(options.Next(), 1, most, bad_count_error));
  const Args rest = options.rest();
  if (count > rest.size()) return Error("{}", too_few_error);
  options = ArgumentReader(rest.subspan(count));
  return rest.first(count);
}

absl::StatusOr<StreamId> StreamBoundArgument(std::string_view text, uint64_t default_sequence) {
  if (text == "-") return StreamId::Min();
  if (text == "+") return StreamId::Max();
  return StreamIdArgument(text, default_sequence);
}

absl::StatusOr<StreamId> StreamStartArgument(std::string_view text) {
  if (!text.starts_with('(')) return StreamBoundArgument(text);
  ASSIGN_OR_RETURN(const StreamId excluded, StreamIdArgument(text.substr(1)));
  if (const std::optional<StreamId> first = excluded.Next()) return *first;
  return Error("ERR invalid start ID for the interval");
}

absl::StatusOr<StreamRange> StreamRangeArgument(std::string_view start, std::string_view end) {
  ASSIGN_OR_RETURN(const StreamId first, StreamStartArgument(start));
  if (!end.starts_with('(')) {
    ASSIGN_OR_RETURN(const StreamId last, StreamBoundArgument(end, StreamId::kMaxPart));
    return StreamRange{first, last};
  }
  ASSIGN_OR_RETURN(const StreamId excluded, StreamIdArgument(end.substr(1), StreamId::kMaxPart));
  if (const std::optional<StreamId> last = excluded.Previous()) return StreamRange{first, *last};
  return Error("ERR invalid end ID for the interval");
}

}  // namespace spillway
