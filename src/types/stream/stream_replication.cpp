// Turns the operations on a stream into the commands that a replica gets.

#include <memory>
#include <optional>
#include <tuple>
#include <vector>

#include "base/status.h"
#include "encoding/listpack_writer.h"
#include "types/operation_writer.h"
#include "types/rdb_value.h"
#include "types/stream/stream.h"
#include "types/stream/stream_codecs.h"
#include "types/stream/stream_operation.h"

namespace spillway {
namespace {

// Writes the commands for operations on a stream.
class StreamOperationWriter : OperationWriter {
 public:
  using OperationWriter::OperationWriter;

  void WriteAll() {
    WriteEach<StreamOperation>(
        [this](OperationWriter&, StreamOperation operation) { WriteOne(operation); });
  }

 private:
  StreamId Id() { return {Take<uint64_t>(), Take<uint64_t>()}; }

  template <typename... Words>
  void WriteIfKnown(std::string_view command, const Words&... words) {
    EndRun();
    out().WriteIfKnown(command, key(), words...);
  }

  void WriteOne(StreamOperation operation) {
    using enum StreamOperation;
    switch (operation) {
      case kAdd:
        return WriteEntry();
      case kDelete:
        return Join("XDEL", Id());
      case kTrim:
        return Write("XTRIM", key(), "MAXLEN", Take<uint64_t>());
      case kTrimScattered:
        return WriteScatteredTrim();
      case kSetHistory: {
        const auto [last, added, last_deleted] = std::tuple{Id(), Take<uint64_t>(), Id()};
        Write("XSETID", key(), last, "ENTRIESADDED", added, "MAXDELETEDID", last_deleted);
        return;
      }
      case kSetIdempotenceLimits: {
        const IdempotenceLimits limits = {Take<uint64_t>(), Take<uint64_t>()};
        WriteIfKnown("XCFGSET", "IDMP-DURATION", limits.seconds, "IDMP-MAXSIZE", limits.ids);
        return;
      }
      case kSetIdempotenceCounts:  // only in whole streams, which are sent with RESTORE
        Take<uint64_t>();
        Take<uint64_t>();
        return;
      case kRemember:
      case kForget:
      case kCountDuplicate:
        return WriteMessage(operation, {Text(), Text()});
      default:
        return WriteInGroup(operation, Text());
    }
  }

  void WriteEntry() {
    EndRun();
    const StreamId id = Id();
    const uint64_t texts = 2 * Take<uint64_t>();
    out().Begin(3 + texts);
    out().Add("XADD", key(), id);
    for (uint64_t i = 0; i < texts; ++i) out().Add(Text());
  }

  // Uses XTRIM ACKED. XDEL would raise the greatest deleted id, so it is only for replicas that
  // lack ACKED. MAXLEN alone would stop where a replica's own blocks end.
  void WriteScatteredTrim() {
    std::vector<StreamId> ids(Take<uint64_t>());
    for (StreamId& id : ids) id = Id();
    if (const std::optional<StreamId> end = ids.back().Next()) {
      WriteIfKnown("XTRIM", "MINID", *end, "ACKED");
    } else {
      WriteIfKnown("XTRIM", "MAXLEN", 0, "ACKED");
    }
    if (!out().has_old_readers()) return;
    for (const StreamId id : ids) Join("XDEL", id);
  }

  // Writes an operation on idempotent messages. A replica forgets those by its own clock. So an
  // entry is sent without IDMP, since a replica that still remembers an earlier message of that
  // name would drop it.
  void WriteMessage(StreamOperation operation, MessageName name) {
    if (operation == StreamOperation::kForget) return;
    const StreamId id = Id();
    if (operation == StreamOperation::kRemember) {
      WriteIfKnown("XIDMPRECORD", name.producer, name.id, id);
    } else if (id != StreamId::Min()) {
      // The id is not new, so this can only count a duplicate.
      WriteIfKnown("XADD", "NOMKSTREAM", "IDMP", name.producer, name.id, id, "", "");
    }
  }

  // A replica without XNACK gives the entry to the consumer "", idle since 1970, as an RDB file for
  // it does. It leaves a deleted entry with its owner, since XCLAIM would drop that one.
  void WriteRelease(std::string_view group) {
    constexpr std::string_view kReleaseOrClaim =
        "local key, group, id, count = KEYS[1], unpack(ARGV) "
        "local n = redis.pcall('XNACK', key, group, 'FAIL', 'IDS', 1, id, 'RETRYCOUNT', count, "
        "'FORCE') "
        "if type(n) == 'table' and #redis.call('XRANGE', key, id, id) > 0 then "
        "redis.call('XCLAIM', key, group, '', 0, id, 'TIME', 0, 'RETRYCOUNT', count, 'FORCE', "
        "'JUSTID') end";
    const auto [id, deliveries] = std::tuple{Id(), Take<uint64_t>()};
    if (out().has_old_readers())
      return Write("EVAL", kReleaseOrClaim, 1, key(), group, id, deliveries);
    Write("XNACK", key(), group, "FAIL", "IDS", 1, id, "RETRYCOUNT", deliveries, "FORCE");
  }

  void WriteInGroup(StreamOperation operation, std::string_view group) {
    using enum StreamOperation;
    if (operation == kDestroyGroup) return Write("XGROUP", "DESTROY", key(), group);
    if (operation == kAcknowledge) return Write("XACK", key(), group, Id());
    if (operation == kRelease) return WriteRelease(group);
    if (operation == kCreateGroup || operation == kSetPosition) {
      const StreamId id = Id();
      Write("XGROUP", operation == kCreateGroup ? "CREATE" : "SETID", key(), group, id,
            "ENTRIESREAD", Take<int64_t>());
      return;
    }
    const std::string_view consumer = Text();
    if (operation == kDeleteConsumer) return Write("XGROUP", "DELCONSUMER", key(), group, consumer);
    if (operation == kSetConsumer) {
      Take<Millis>();  // no command sets a consumer's times
      Take<Millis>();
      Write("XGROUP", "CREATECONSUMER", key(), group, consumer);
      return;
    }
    const auto [id, time, deliveries] = std::tuple{Id(), Take<Millis>(), Take<uint64_t>()};
    Write("XCLAIM", key(), group, consumer, 0, id, "TIME", time, "RETRYCOUNT", deliveries, "FORCE",
          "JUSTID");
  }
};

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

// Only RESTORE can build every stream, since a deleted entry may still be pending.
void RestoreStream(CommandWriter& out, std::string_view key, const Stream& stream) {
  const HotValue value = {.object = &stream};
  const bool is_modern = RdbEncodingOfStream(stream, kNewestRedis).type >= RdbType::kStream4;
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

void ReplicateStreamEdit(CommandWriter& out, std::string_view key, std::string_view operations) {
  StreamOperationWriter(out, key, operations).WriteAll();
}

// All replicas get the same bytes, so the commands must not depend on one server's listpack
// encoding.
void ReplicateWholeStream(CommandWriter& out, std::string_view key, std::string_view operations) {
  Stream stream;
  SPILLWAY_CHECK(stream.Apply(JournalReader(operations), PackingLimits()).ok());
  if (HasPortableEntries(stream)) return RestoreStream(out, key, stream);
  RebuildStream(out, key, stream);
}

}  // namespace spillway
