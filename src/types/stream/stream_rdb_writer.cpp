#include <algorithm>
#include <span>
#include <vector>

#include "encoding/listpack_writer.h"
#include "encoding/rdb_output.h"
#include "types/stream/stream.h"
#include "types/stream/stream_codecs.h"

namespace spillway {
namespace {

using EntryBlock = std::span<const StreamEntry>;

// Cuts the entries into blocks by Redis's default limits.
void ForEachRdbBlock(const Stream& stream, absl::FunctionRef<void(EntryBlock)> visit) {
  constexpr size_t kMostEntries = 100;
  constexpr size_t kMostBytes = 4096;
  std::vector<StreamEntry> block;
  size_t bytes = 0;
  stream.entries().VisitForward({}, [&](const StreamEntry& entry) {
    if (block.size() == kMostEntries || bytes >= kMostBytes) {
      visit(block);
      block.clear();
      bytes = 0;
    }
    block.push_back(entry);
    entry.ForEachField([&](std::string_view, std::string_view value) { bytes += value.size(); });
    return true;
  });
  if (!block.empty()) visit(block);
}

std::vector<std::string_view> FieldNamesOf(const StreamEntry& entry) {
  std::vector<std::string_view> names;
  entry.ForEachField([&](std::string_view name, std::string_view) { names.push_back(name); });
  return names;
}

std::string_view PackBlock(EntryBlock block, ListpackWriter& items) {
  const StreamId base = block.front().id();
  const std::vector<std::string_view> usual_names = FieldNamesOf(block.front());
  items.Start();
  for (const int64_t count : {std::ssize(block), int64_t{0}, std::ssize(usual_names)})
    items.Add(count);
  for (const std::string_view name : usual_names) items.Add(name);
  items.Add(0);
  for (const StreamEntry& entry : block) {
    const bool usual = FieldNamesOf(entry) == usual_names;
    const auto pairs = static_cast<int64_t>(entry.pairs());
    items.Add(usual ? kEntryHasUsualNames : 0);
    items.Add(static_cast<int64_t>(entry.id().millis - base.millis));
    items.Add(static_cast<int64_t>(entry.id().sequence - base.sequence));
    if (!usual) items.Add(pairs);
    entry.ForEachField([&](std::string_view name, std::string_view value) {
      if (!usual) items.Add(name);
      items.Add(value);
    });
    items.Add(usual ? pairs + 3 : 2 * pairs + 4);  // the items before this one
  }
  return items.Finish();
}

void WriteRawId(RdbOutput& out, StreamId id) {
  out.BigEndian(id.millis);
  out.BigEndian(id.sequence);
}

void WriteRdbId(RdbOutput& out, StreamId id) {
  out.Length(id.millis);
  out.Length(id.sequence);
}

void WriteRdbConsumer(RdbOutput& out, RdbType type, std::string_view name, ConsumerTimes times,
                      const Consumer* consumer, std::span<const StreamId> adopted) {
  out.String(name);
  out.LittleEndian(times.seen);
  if (type >= RdbType::kStream3) out.LittleEndian(times.active);
  out.Length((consumer == nullptr ? 0 : consumer->pending().size()) + adopted.size());
  if (consumer != nullptr) {
    for (const auto& item : consumer->pending()) WriteRawId(out, item.first);
  }
  for (const StreamId id : adopted) WriteRawId(out, id);
}

// The consumer "" adopts the entries that have no owner.
void WriteRdbConsumers(RdbOutput& out, RdbType type, const ConsumerGroup& group,
                       std::span<const StreamId> unowned) {
  const bool adds_one = !unowned.empty() && group.FindConsumer("") == nullptr;
  out.Length(group.consumers().size() + (adds_one ? 1 : 0));
  if (adds_one) WriteRdbConsumer(out, type, "", {.seen = 0}, nullptr, unowned);
  for (const auto& [name, consumer] : group.consumers()) {
    WriteRdbConsumer(out, type, name, consumer.times(), &consumer,
                     name.empty() ? unowned : std::span<const StreamId>());
  }
}

std::vector<StreamId> ReleasedIdsOf(const ConsumerGroup& group) {
  std::vector<StreamId> ids;
  if (group.released_count() == 0) return ids;
  group.VisitInDeliveryOrder([&](StreamId id, const PendingEntry& entry) {
    if (entry.released()) ids.push_back(id);
  });
  return ids;
}

void WriteRdbGroup(RdbOutput& out, RdbType type, const ConsumerGroup& group) {
  out.String(group.name());
  WriteRdbId(out, group.position().last_delivered);
  out.Length(group.position().entries_read);
  out.Length(group.pending().size());
  for (const auto& [id, entry] : group.pending()) {
    WriteRawId(out, id);
    out.LittleEndian(entry.delivery.time);
    out.Length(entry.delivery.count);
  }
  const std::vector<StreamId> released = ReleasedIdsOf(group);
  if (type < RdbType::kStream5) return WriteRdbConsumers(out, type, group, released);
  WriteRdbConsumers(out, type, group, {});
  out.Length(released.size());
  for (const StreamId id : released) WriteRawId(out, id);
}

void WriteRdbIdempotence(RdbOutput& out, const Idempotence& idempotence) {
  out.Length(idempotence.limits().seconds);
  out.Length(idempotence.limits().ids);
  out.Length(idempotence.producers().size());
  for (const auto& [name, producer] : idempotence.producers()) {
    out.String(name);
    out.Length(producer.messages.size());
    for (const Idempotence::Message& message : producer.messages) {
      out.String(message.id);
      WriteRdbId(out, message.entry);
    }
  }
  out.Length(idempotence.counts().added);
  out.Length(idempotence.counts().duplicates);
}

// RDB types before kStream3 have no active time, and a reader takes the seen time for it.
bool HasOwnActiveTimes(const ConsumerGroup& group) {
  return std::ranges::any_of(group.consumers(), [](const auto& item) {
    return item.second.times().active != item.second.times().seen;
  });
}

}  // namespace

RdbEncoding RdbEncodingOfStream(const Value& value, const TargetServer& target) {
  using enum TargetServer::Basis;
  const auto& stream = As<Stream>(value);
  const auto may_load = [&](TargetServer::Release first) {
    return target.basis != kStated || target.IsRedisFrom(first);
  };
  const auto in_any_group = [&](auto holds) {
    return std::ranges::any_of(stream.groups(),
                               [&](const auto& item) { return holds(item.second); });
  };
  const auto has_released = [](const ConsumerGroup& group) { return group.released_count() > 0; };
  if (may_load({8, 8}) && in_any_group(has_released))
    return {RdbType::kStream5, kReleasedEntryRdbVersion};
  if (may_load({8, 6}) && stream.has_idempotence())
    return {RdbType::kStream4, kIdempotenceRdbVersion};
  const bool takes_times =
      target.basis != kNone && (target.is_valkey() || target.IsRedisFrom({7, 2}));
  if (takes_times && in_any_group(HasOwnActiveTimes))
    return {RdbType::kStream3, kActiveTimeRdbVersion};
  return {RdbType::kStream2};
}

void WriteRdbStream(RdbOutput& out, const Value& value) {
  const auto& stream = As<Stream>(value);
  size_t blocks = 0;
  ForEachRdbBlock(stream, [&](EntryBlock) { ++blocks; });
  out.Length(blocks);
  ListpackWriter items(out.target().back_links());
  ForEachRdbBlock(stream, [&](EntryBlock block) {
    out.Length(sizeof(StreamId));
    WriteRawId(out, block.front().id());
    out.String(PackBlock(block, items));
  });
  const StreamHistory& history = stream.history();
  out.Length(stream.entries().size());
  for (const StreamId id : {history.last_id, stream.entries().first_id(), history.max_deleted_id})
    WriteRdbId(out, id);
  out.Length(history.entries_added);
  out.Length(stream.groups().size());
  const RdbType type = RdbEncodingOfStream(stream, out.target()).type;
  for (const auto& item : stream.groups()) WriteRdbGroup(out, type, item.second);
  if (type >= RdbType::kStream4) WriteRdbIdempotence(out, stream.idempotence());
}

}  // namespace spillway
