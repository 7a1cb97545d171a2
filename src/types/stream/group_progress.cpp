#include "types/stream/group_progress.h"

#include <algorithm>

namespace spillway {
namespace {

bool HasDeletionsFrom(const Stream& stream, StreamId id) {
  const StreamId deleted = stream.history().max_deleted_id;
  return deleted != StreamId::Min() && deleted >= id;
}

// The group's own count holds only if nothing that it has yet to read was trimmed or deleted.
bool CanCountOn(const Stream& stream, GroupPosition position) {
  return position.entries_read != GroupPosition::kUnknown &&
         position.last_delivered >= stream.entries().first_id() &&
         !HasDeletionsFrom(stream, position.last_delivered);
}

// How many entries were ever added up to `id`. That is known only at the ends of the stream.
std::optional<uint64_t> EntriesAddedThrough(const Stream& stream, StreamId id) {
  const StreamHistory& history = stream.history();
  const EntryLog& entries = stream.entries();
  if (id > history.last_id) return std::nullopt;
  if (id == history.last_id || entries.empty()) return history.entries_added;
  if (id > entries.first_id() || HasDeletionsFrom(stream, entries.first_id())) return std::nullopt;
  return history.entries_added - entries.size() + (id == entries.first_id() ? 1 : 0);
}

}  // namespace

GroupPosition PositionAfterReading(const Stream& stream, GroupPosition position, StreamId id) {
  const std::optional<uint64_t> read = CanCountOn(stream, position)
                                           ? static_cast<uint64_t>(position.entries_read) + 1
                                           : EntriesAddedThrough(stream, id);
  if (!read) return {id, GroupPosition::kUnknown};
  return {id, static_cast<int64_t>(std::min<uint64_t>(*read, INT64_MAX))};
}

GroupPosition PositionAfterReadingThrough(const Stream& stream, GroupPosition position,
                                          StreamId id) {
  if (const std::optional<StreamId> first = position.last_delivered.Next()) {
    stream.entries().VisitForward({*first, id}, [&](const StreamEntry& entry) {
      position = PositionAfterReading(stream, position, entry.id());
      return true;
    });
  }
  return position;
}

GroupPosition EstimatePosition(const Stream& stream, StreamId id) {
  return PositionAfterReading(stream, {}, id);
}

std::optional<int64_t> GroupLag(const Stream& stream, GroupPosition position) {
  if (stream.entries().empty()) return 0;
  const std::optional<uint64_t> read = CanCountOn(stream, position)
                                           ? static_cast<uint64_t>(position.entries_read)
                                           : EntriesAddedThrough(stream, position.last_delivered);
  if (!read) return std::nullopt;
  return static_cast<int64_t>(stream.history().entries_added - *read);
}

}  // namespace spillway
