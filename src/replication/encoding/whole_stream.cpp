#include "replication/encoding/whole_stream.h"

#include <memory>

#include "base/status.h"
#include "formats/rdb/listpack_writer.h"
#include "formats/rdb/payload.h"
#include "formats/rdb/stream_writer.h"
#include "types/stream/stream.h"

namespace spillway {
namespace {

bool HasPortableEntries(const Stream& stream) {
  bool portable = true;
  stream.entries().VisitForward({}, [&](const StreamEntry& entry) {
    entry.ForEachField([&](std::string_view name, std::string_view value) {
      portable &= ListpackWriter::IsPortable(name) && ListpackWriter::IsPortable(value);
    });
    return portable;
  });
  return portable;
}

// No other command can build every stream: an entry may be pending though it has been deleted.
void RestoreStream(CommandWriter& out, std::string_view key, const Stream& stream) {
  const HotValue value = {.object = &stream};
  const bool is_modern = RdbTypeOfStream(stream, kNewestRedis) >= RdbType::kStream4;
  if (!is_modern || out.has_old_readers())
    out.Write("RESTORE", key, 0, EncodeValuePayload(value, kOldestRedis).view(), "REPLACE");
  if (is_modern)
    out.WriteIfKnown("RESTORE", key, 0, EncodeValuePayload(value, kNewestRedis).view(), "REPLACE");
}

// Restores only the groups, and leaves it to the replica to pack the entries in its own way.
void RebuildStream(CommandWriter& out, std::string_view key, const Stream& stream) {
  const StreamHistory& history = stream.history();
  const PackingLimits limits;
  const std::unique_ptr<Value> copy = stream.Clone();
  auto& empty = static_cast<Stream&>(*copy);
  empty.Trim({.max_length = 0}, {limits});
  empty.SetHistory({.entries_added = history.entries_added}, {limits});
  RestoreStream(out, key, empty);
  stream.entries().VisitForward({}, [&](const StreamEntry& entry) {
    out.Begin(3 + 2 * entry.pairs());
    out.Add("XADD", key, entry.id());
    entry.ForEachField(
        [&](std::string_view name, std::string_view value) { out.Add(name, value); });
    return true;
  });
  out.Write("XSETID", key, history.last_id, "ENTRIESADDED", history.entries_added, "MAXDELETEDID",
            history.max_deleted_id);
}

}  // namespace

// All replicas get the same bytes, so these must not depend on a server's form of listpacks.
void WriteWholeStream(CommandWriter& out, std::string_view key, std::string_view operations) {
  Stream stream;
  SPILLWAY_CHECK(stream.Apply(JournalReader(operations), PackingLimits()).ok());
  if (HasPortableEntries(stream)) return RestoreStream(out, key, stream);
  RebuildStream(out, key, stream);
}

}  // namespace spillway
