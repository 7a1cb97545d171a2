#include "types/stream/group_progress.h"

#include <algorithm>

namespace spillway {
namespace {

bool HasDeletionsFrom(const Stream& stream, StreamId id) {
  const StreamId deleted = stream.history().max_deleted_id;
  return !stream.entries().empty() && deleted >= stream.entries().first_id() && deleted >= id;
}

// The group's own count holds only if nothing has been deleted from `id` on.
bool CanCountOn(const Stream& stream, GroupPosition position, StreamId id) {
  return position.entries_read != GroupPosition::kUnknown && !HasDeletionsFrom(stream, id);
}

// How many entries were ever added up to `id`. That is known only at the ends of the stream.
std::optional<uint64_t> EntriesAddedThrough(const Stream& stream, StreamId id) {
  const StreamHistory& history = stream.history();
  const EntryLog& entries = stream.entries();
  if (id > history.last_id) return std::nullopt;
  if (id == history.last_id || entries.empty()) return history.entries_added;
  if (id > entries.first_id() || HasDeletionsFrom(stream, StreamId::Min())) return std::nullopt;
  return history.entries_added - entries.size() + (id == entries.first_id() ? 1 : 0);
}

}  // namespace

GroupPosition PositionAfterReading(const Stream& stream, GroupPosition position, StreamId id) {
  const std::optional<uint64_t> read = CanCountOn(stream, position, id)
                                           ? static_cast<uint64_t>(position.entries_read) + 1
                                           : EntriesAddedThrough(stream, id);
  if (!read) return {id, GroupPosition::kUnknown};
  return {id, static_cast<int64_t>(std::min<uint64_t>(*read, INT64_MAX))};
}

GroupPosition EstimatePosition(const Stream& stream, StreamId id) {
  return PositionAfterReading(stream, {}, id);
}

std::optional<int64_t> GroupLag(const Stream& stream, GroupPosition position) {
  const uint64_t added = stream.history().entries_added;
  if (added == 0) return 0;
  const std::optional<uint64_t> read = CanCountOn(stream, position, position.last_delivered)
                                           ? static_cast<uint64_t>(position.entries_read)
                                           : EntriesAddedThrough(stream, position.last_delivered);
  if (!read) return std::nullopt;
  return static_cast<int64_t>(added - *read);
}

}  // namespace spillway
