#include "backends/file/index/chain.h"

#include <algorithm>
#include <array>
#include <utility>

#include "types/long_string.h"
#include "types/registry.h"

namespace spillway {
namespace {

// Returns an error if the record is damaged.
absl::Status CheckIntact(const RecordReader& reader, const StoredRecord& record) {
  if (!record.damage) return absl::OkStatus();
  absl::Status error = reader.Damage(record.offset, "a record's checksum is wrong");
  const bool of_index = !record.in_commit() && record.damage != Certainty::kUnverified;
  return of_index ? AsIndexDamage(std::move(error)) : error;
}

absl::StatusOr<StoredKey> LoadWholeValue(RecordReader& reader, const StoredRecord& record,
                                         const PackingLimits& limits) {
  RETURN_IF_ERROR(CheckIntact(reader, record));
  if (record.type == kNoValue)
    return reader.Damage(record.offset, "a key's value was damaged before the last compaction");
  std::string_view payload = record.payload;
  if (record.kind != RecordKind::kPut &&
      (record.kind != RecordKind::kFold || !TakeVarint(payload))) {
    return reader.Damage(record.offset, "a key's chain does not start with a whole value");
  }
  absl::StatusOr<LoadedValue> value = LoadedValue::FromBytes(record.type, payload, limits);
  if (!value.ok()) return reader.Damage(record.offset, Message(value.status()));
  value->expiry_time = record.expiry_time;
  return StoredKey{record.keyspace, std::string(record.key), *std::move(value)};
}

absl::Status ApplyDelta(RecordReader& reader, uint64_t offset, StoredKey& stored,
                        const PackingLimits& limits) {
  ASSIGN_OR_RETURN(const StoredRecord delta, reader.ReadOrIdentify(offset, Certainty::kLikely));
  // A rename or a change of expiry time has no payload, so identifying its record recovers all of
  // it.
  if (delta.kind == RecordKind::kRename && delta.type == stored.value.type()) {
    stored.keyspace = delta.keyspace;
    stored.key = delta.key;
    stored.value.expiry_time = delta.expiry_time;
    return absl::OkStatus();
  }
  if (delta.kind != RecordKind::kExpiryTime) RETURN_IF_ERROR(CheckIntact(reader, delta));
  if ((delta.kind != RecordKind::kEdit && delta.kind != RecordKind::kExpiryTime) ||
      delta.keyspace != stored.keyspace || delta.key != stored.key ||
      delta.type != stored.value.type()) {
    return reader.Damage(offset, "a change does not belong to the key that leads to it");
  }
  LoadedValue& value = stored.value;
  if (delta.kind == RecordKind::kExpiryTime) {
    value.expiry_time = delta.expiry_time;
    return absl::OkStatus();
  }
  if (value.object == nullptr)
    value.object = std::make_unique<LongString>(std::exchange(value.text, {}));
  const absl::Status applied = value.object->Apply(JournalReader(delta.payload), limits);
  return applied.ok() ? applied : reader.Damage(delta.offset, Message(applied));
}

absl::StatusOr<StoredKey> BuildValue(RecordReader& reader, const StoredRecord& head,
                                     std::span<const uint64_t> more_deltas,
                                     const PackingLimits& limits) {
  std::vector<uint64_t> deltas(more_deltas.rbegin(), more_deltas.rend());
  StoredRecord record = head;
  while (record.kind == RecordKind::kLink && !record.damage) {
    const std::optional<uint64_t> previous = FollowLink(record, deltas);
    if (!previous) return reader.Damage(record.offset, "a link is malformed");
    ASSIGN_OR_RETURN(record, reader.ReadOrIdentify(*previous, Certainty::kLikely));
  }
  ASSIGN_OR_RETURN(StoredKey stored, LoadWholeValue(reader, record, limits));
  for (; !deltas.empty(); deltas.pop_back())
    RETURN_IF_ERROR(ApplyDelta(reader, deltas.back(), stored, limits));
  // Commands rely on a collection having at least one element.
  if (stored.value.object != nullptr && stored.value.object->vacant())
    return reader.Damage(head.offset, "a key's records leave its collection empty");
  return stored;
}

Type TypeOfKey(const Record& head) {
  if (head.type != kNoValue) return head.type;
  const auto type = static_cast<Type>(head.payload.empty() ? 0 : head.payload.front());
  return FindType(type) != nullptr ? type : Type::kString;
}

// Returns nullopt if the record is permanently lost. A record lost to a failed sync is an error
// instead, since it will be written again.
absl::StatusOr<std::optional<StoredRecord>> RemainsOfRecord(RecordReader& reader, uint64_t offset,
                                                            const DamagedKey& key) {
  absl::StatusOr<StoredRecord> record = reader.ReadOrIdentify(offset, Certainty::kUnverified);
  if (IsDamage(record.status()) && offset < reader.view().synced) return std::nullopt;
  RETURN_IF_ERROR(record.status());
  return record->key == key.name ? std::optional(*record) : std::nullopt;
}

// Gives the key the name of the first rename in `deltas`, which are in order from the newest.
absl::Status TakeNewestName(const FileView& view, std::span<const uint64_t> deltas,
                            DamagedKey& key) {
  RecordReader reader(view, RecordReader::kScattered);
  for (const uint64_t offset : deltas) {
    const absl::StatusOr<StoredRecord> delta = reader.ReadOrIdentify(offset, Certainty::kLikely);
    if (!IsDamage(delta.status())) RETURN_IF_ERROR(delta.status());
    if (!delta.ok() || delta->kind != RecordKind::kRename) continue;
    key = {delta->keyspace, std::string(delta->key), delta->type};
    break;
  }
  return absl::OkStatus();
}

// Recovers the name, type and expiry time of a key whose chain is damaged. If a lost record may
// have changed the TTL, the key gets none, so that it does not expire early.
absl::StatusOr<DamagedKey> RemainsOfChain(RecordReader& reader, uint64_t head,
                                          std::span<const uint64_t> more_deltas) {
  ASSIGN_OR_RETURN(std::optional<StoredRecord> record,
                   reader.ReadOrIdentify(head, Certainty::kUnverified));
  DamagedKey key{record->keyspace, std::string(record->key), TypeOfKey(*record)};
  std::vector<uint64_t> deltas(more_deltas.rbegin(), more_deltas.rend());
  RETURN_IF_ERROR(TakeNewestName(reader.view(), deltas, key));
  while (record && record->kind == RecordKind::kLink && !record->damage) {
    const std::optional<uint64_t> previous = FollowLink(*record, deltas);
    if (!previous) break;
    ASSIGN_OR_RETURN(record, RemainsOfRecord(reader, *previous, key));
  }
  if (record) key.expiry_time = record->expiry_time;
  for (; !deltas.empty(); deltas.pop_back()) {
    ASSIGN_OR_RETURN(record, RemainsOfRecord(reader, deltas.back(), key));
    if (!record) key.expiry_time.reset();
    if (record && record->kind != RecordKind::kEdit) key.expiry_time = record->expiry_time;
  }
  return key;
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
    // A link is read and verified, since its sizes go into the file's totals. A value may be huge,
    // so only its start is read.
    if (const absl::StatusOr<StoredRecord> start = reader.Peek(offset);
        start.ok() && start->kind != RecordKind::kLink && is_of_key(*start)) {
      if (const std::optional<ChainHead> head = ChainHeadOf(*start)) return head;
    }
    ASSIGN_OR_RETURN(const StoredRecord record,
                     reader.ReadOrIdentify(offset, Certainty::kUnverified));
    // Damage to a key's name must not make the key seem absent.
    if (absl::Status intact = CheckIntact(reader, record);
        IsIndexDamage(intact) || (record.damage == Certainty::kUnverified && !is_of_key(record))) {
      return intact;
    }
    const std::optional<ChainHead> head = ChainHeadOf(record);
    if (!head) return reader.Damage(offset, "the index leads to no value");
    if (is_of_key(record)) return head;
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
  absl::StatusOr<StoredKey> stored = BuildValue(reader, head, more_deltas, limits);
  if (stored.ok() || !IsDamage(stored.status()) || IsIndexDamage(stored.status())) return stored;
  ASSIGN_OR_RETURN(const DamagedKey key, RemainsOfChain(reader, head.offset, more_deltas));
  return WithDamagedKey(stored.status(), key);
}

std::optional<uint64_t> FollowLink(const StoredRecord& link, std::vector<uint64_t>& deltas) {
  std::string_view payload = link.payload;
  std::array<uint64_t, 3> head{};  // only ChainHeadOf needs these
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
  return {
      .kind = RecordKind::kPut,
      .type = value.type(),
      .has_part_expiry_time = value.object != nullptr && value.object->earliest_part_expiry_time(),
      .keyspace = stored.keyspace,
      .expiry_time = stored.value.expiry_time,
      .key = stored.key,
      .payload = payload.view()};
}

Record NoValueRecord(const DamagedKey& key) {
  return {.kind = RecordKind::kPut,
          .type = kNoValue,
          .keyspace = key.keyspace,
          .expiry_time = key.expiry_time,
          .key = key.name,
          .payload = {reinterpret_cast<const char*>(&key.type), sizeof key.type}};
}

}  // namespace spillway
