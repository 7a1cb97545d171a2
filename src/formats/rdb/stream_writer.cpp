#include "formats/rdb/stream_writer.h"

#include <span>
#include <vector>

#include "formats/rdb/listpack_writer.h"
#include "types/stream/stream.h"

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

void WriteRdbGroup(RdbOutput& out, const ConsumerGroup& group) {
  out.String(group.name());
  WriteRdbId(out, group.position().last_delivered);
  out.Length(group.position().entries_read);
  out.Length(group.pending().size());
  for (const auto& [id, entry] : group.pending()) {
    WriteRawId(out, id);
    out.LittleEndian(entry.delivery.time);
    out.Length(entry.delivery.count);
  }
  out.Length(group.consumers().size());
  for (const auto& [name, consumer] : group.consumers()) {
    out.String(name);
    out.LittleEndian(consumer.times().seen);
    out.Length(consumer.pending().size());
    for (const auto& item : consumer.pending()) WriteRawId(out, item.first);
  }
}

}  // namespace

void WriteRdbStream(RdbOutput& out, const Stream& stream) {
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
  for (const auto& item : stream.groups()) WriteRdbGroup(out, item.second);
}

}  // namespace spillway
