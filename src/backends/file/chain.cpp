#include "backends/file/chain.h"

#include <algorithm>
#include <array>
#include <utility>

#include "types/long_string.h"

namespace spillway {
namespace {

absl::StatusOr<StoredKey> LoadWholeValue(RecordReader& reader, const StoredRecord& record,
                                         const PackingLimits& limits) {
  std::string_view payload = record.payload;
  if (record.kind != RecordKind::kPut &&
      (record.kind != RecordKind::kFold || !TakeVarint(payload))) {
    return reader.Damage(record.offset, "a key's chain does not start with a whole value");
  }
  absl::StatusOr<LoadedValue> value = LoadedValue::FromBytes(record.type, payload, limits);
  if (!value.ok()) return reader.Damage(record.offset, Message(value.status()));
  value->deadline = record.deadline;
  return StoredKey{record.keyspace, std::string(record.key), *std::move(value)};
}

absl::Status ApplyDelta(RecordReader& reader, uint64_t offset, StoredKey& stored,
                        const PackingLimits& limits) {
  ASSIGN_OR_RETURN(const StoredRecord delta, reader.Read(offset));
  if ((delta.kind != RecordKind::kEdit && delta.kind != RecordKind::kDeadline) ||
      delta.keyspace != stored.keyspace || delta.key != stored.key ||
      delta.type != stored.value.type()) {
    return reader.Damage(offset, "a change does not belong to the key that leads to it");
  }
  LoadedValue& value = stored.value;
  if (delta.kind == RecordKind::kDeadline) {
    value.deadline = delta.deadline;
    return absl::OkStatus();
  }
  if (value.object == nullptr)
    value.object = std::make_unique<LongString>(std::exchange(value.text, {}));
  const absl::Status applied = value.object->Apply(JournalReader(delta.payload), limits);
  return applied.ok() ? applied : reader.Damage(delta.offset, Message(applied));
}

}  // namespace

std::optional<ChainHead> ChainHeadOf(const StoredRecord& record) {
  if (record.kind == RecordKind::kPut)
    return ChainHead{record.offset, record.offset, record.size, 0};
  std::string_view payload = record.payload;
  const std::optional<uint64_t> covers = TakeVarint(payload);
  if (covers && record.kind == RecordKind::kFold)
    return ChainHead{record.offset, *covers, record.size, 0};
  const std::optional<uint64_t> base_bytes = TakeVarint(payload);
  const std::optional<uint64_t> delta_bytes = TakeVarint(payload);
  if (record.kind != RecordKind::kLink || !covers || !base_bytes || !delta_bytes)
    return std::nullopt;
  return ChainHead{record.offset, *covers, *base_bytes, *delta_bytes};
}

absl::StatusOr<std::optional<ChainHead>> FindChain(
    RecordReader& reader, std::span<const uint64_t> candidates,
    absl::FunctionRef<bool(const Record&)> is_of_key) {
  for (const uint64_t offset : candidates) {
    ASSIGN_OR_RETURN(const StoredRecord record, reader.Peek(offset));
    const std::optional<ChainHead> head = ChainHeadOf(record);
    if (!head) return reader.Damage(offset, "the index leads to no value");
    if (is_of_key(record)) return head;
    // Damage to its name must not make a key seem absent.
    RETURN_IF_ERROR(reader.Read(offset).status());
  }
  return std::optional<ChainHead>();
}

void EncodeLink(ByteBuffer& out, const ChainHead& previous, std::span<const uint64_t> deltas) {
  out.AppendVarint(deltas.back());
  out.AppendVarint(previous.base_bytes);
  out.AppendVarint(previous.delta_bytes);
  out.AppendVarint(previous.offset);
  uint64_t last = 0;
  for (const uint64_t offset : deltas) out.AppendVarint(offset - std::exchange(last, offset));
}

absl::StatusOr<StoredKey> LoadChain(RecordReader& reader, const StoredRecord& head,
                                    std::span<const uint64_t> more_deltas,
                                    const PackingLimits& limits) {
  std::vector<uint64_t> deltas(more_deltas.rbegin(), more_deltas.rend());
  StoredRecord record = head;
  while (record.kind == RecordKind::kLink) {
    const std::optional<uint64_t> previous = FollowLink(record, deltas);
    if (!previous) return reader.Damage(record.offset, "a link is malformed");
    ASSIGN_OR_RETURN(record, reader.Read(*previous));
  }
  ASSIGN_OR_RETURN(StoredKey stored, LoadWholeValue(reader, record, limits));
  for (; !deltas.empty(); deltas.pop_back())
    RETURN_IF_ERROR(ApplyDelta(reader, deltas.back(), stored, limits));
  // Commands count on there being an element.
  if (stored.value.object != nullptr && stored.value.object->vacant())
    return reader.Damage(head.offset, "a key's records leave its collection empty");
  return stored;
}

std::optional<uint64_t> FollowLink(const StoredRecord& link, std::vector<uint64_t>& deltas) {
  std::string_view payload = link.payload;
  std::array<uint64_t, 3> head{};  // ChainHeadOf makes use of these
  if (!TakeVarints(payload, head)) return std::nullopt;
  const std::optional<uint64_t> previous = TakeVarint(payload);
  if (!previous || *previous >= link.offset) return std::nullopt;
  const auto first = std::ssize(deltas);
  for (uint64_t offset = 0; !payload.empty();) {
    const std::optional<uint64_t> step = TakeVarint(payload);
    if (!step) return std::nullopt;
    deltas.push_back(offset += *step);
  }
  std::reverse(deltas.begin() + first, deltas.end());
  return previous;
}

Record WholeValueRecord(const StoredKey& stored, ByteBuffer& payload) {
  const HotValue value = stored.value.view();
  const std::string_view bytes = value.ToBytes(payload);
  if (value.type() == Type::kString) payload.Append(bytes);  // a collection's are there already
  return {.kind = RecordKind::kPut,
          .type = value.type(),
          .has_part_deadline = value.object != nullptr && value.object->earliest_part_deadline(),
          .keyspace = stored.keyspace,
          .deadline = stored.value.deadline,
          .key = stored.key,
          .payload = payload.view()};
}

}  // namespace spillway
