#include "engine/database.h"

#include <algorithm>
#include <string>
#include <vector>

#include "base/memory/bytes.h"
#include "base/memory/heap.h"
#include "base/text/numbers.h"
#include "types/long_string.h"

namespace spillway {
namespace {

constexpr KeyEvent kNewEvent{EventClass::kNew, "new", false};
constexpr KeyEvent kMissEvent{EventClass::kKeyMiss, "keymiss", false};

std::string_view ShortStringEncoding(const Entry& entry) {
  constexpr size_t kLongestEmbedded = 44;
  if (entry.shape.edited() || entry.text().size() > kLongestEmbedded) return "raw";
  return ParseInteger(entry.text()) ? "int" : "embstr";
}

void SetTextSize(EntryShape& shape, size_t size) {
  constexpr size_t kMask = (size_t{1} << EntryShape::kTextSizeBits) - 1;
  shape.text_size = size & kMask;
}

}  // namespace

absl::Status WrongTypeError() {
  return Error("WRONGTYPE Operation against a key holding the wrong kind of value");
}

std::optional<KeyInfo> Database::Inspect(Key key, Access access) {
  const EntryRef entry = Lookup(key, access);
  if (!entry) return std::nullopt;
  return KeyInfo{entry->shape.type, PartitionOf(key.hash).ExpiryTime(*entry, TimerKind::kKey),
                 entry->mark};
}

std::optional<Millis> Database::ExpiryTimeOf(Key key) {
  const std::optional<KeyInfo> info = Inspect(key);
  return info ? info->expiry_time : std::nullopt;
}

std::optional<Footprint> Database::Measure(Key key, Access access) {
  constexpr size_t kShareOfTable = 9;
  const EntryRef entry = Lookup(key, access);
  if (!entry) return std::nullopt;
  SPILLWAY_CHECK(!entry->shape.cold);
  size_t bytes = SlotPool::SlotSize(entry->shape.size()) + kShareOfTable;
  if (entry->shape.key_size == EntryShape::kLongKey) bytes += HeapBytes(key.name.size());
  if (const Value* object = entry->object()) {
    return Footprint{object->encoding(), bytes + object->bytes()};
  }
  return Footprint{ShortStringEncoding(*entry), bytes};
}

bool Database::Delete(const Key& key, const KeyEvent& event) {
  const EntryRef entry = Lookup(key, Access::kProbe);
  if (entry) transaction_.engine().Discard(Remove(entry, event));
  return static_cast<bool>(entry);
}

bool Database::SetExpiryTime(Key key, std::optional<Millis> expiry_time, const KeyEvent& event) {
  EntryRef entry = Lookup(key, Access::kProbe);
  if (!entry) return false;
  BeforeChange(entry);
  PartitionOf(key.hash).SetExpiryTime(entry, TimerKind::kKey, expiry_time);
  if (expiry_time) NoteIfOwnExpiryTime(key);
  if (transaction_.recording()) {
    transaction_.commit().Add({.kind = Change::Kind::kExpiryTime,
                               .type = entry->shape.type,
                               .db = index_,
                               .expiry_time = expiry_time,
                               .key = key.name});
  }
  Announce(key, event);
  return true;
}

bool Database::Put(Key key, std::unique_ptr<Value> value, const KeyEvent& event, Expiry expiry) {
  if (value->vacant()) return Delete(key);
  const EntryRef existing = Lookup(key, Access::kWrite);
  BeforeChange(existing);
  RecordPut(key, StoreValue(key, existing, std::move(value), expiry), static_cast<bool>(existing));
  Announce(key, event);
  return static_cast<bool>(existing);
}

// Inlined, so that SET pays for no further call.
[[gnu::always_inline]] inline bool Database::PutString(const Key& key, std::string_view bytes,
                                                       const KeyEvent& event,
                                                       const Expiry& expiry) {
  const EntryRef existing = Lookup(key, Access::kWrite);
  BeforeChange(existing);
  RecordPut(key, StoreString(key, existing, bytes, expiry), static_cast<bool>(existing));
  Announce(key, event);
  return static_cast<bool>(existing);
}

bool Database::Put(Key key, LoadedValue& value, const KeyEvent& event) {
  const Expiry expiry = Expiry::At(value.expiry_time);
  if (value.object != nullptr) return Put(key, std::move(value.object), event, expiry);
  return PutString(key, value.text, event, expiry);
}

std::optional<HotValue> Database::View(Key key) {
  const EntryRef entry = Lookup(key, Access::kRead);
  if (!entry) return std::nullopt;
  SPILLWAY_CHECK(!entry->shape.cold);
  return HotValue{entry->text(), VisibleObject(entry)};
}

std::unique_ptr<Value> Database::Copy(Key key) {
  const EntryRef entry = Lookup(key, Access::kProbe);
  if (!entry) return nullptr;
  BeforeChange(entry);
  if (const Value* object = entry->object()) return object->Clone();
  return std::make_unique<LongString>(entry->string());
}

std::unique_ptr<Value> Database::Take(Key key, const KeyEvent& event) {
  const EntryRef entry = Lookup(key, Access::kProbe);
  if (!entry) return nullptr;
  if (entry->shape.has_object) return Remove(entry, event);
  auto string = std::make_unique<LongString>(entry->string());
  Remove(entry, event);
  return string;
}

void Database::SetString(const Key& key, std::string_view bytes, const KeyEvent& event,
                         const Expiry& expiry) {
  PutString(key, bytes, event, expiry);
  if (expiry.expiry_time) Announce(key, {EventClass::kGeneric, "expire", false});
}

size_t Database::WriteString(Key key, size_t offset, std::string_view bytes,
                             const KeyEvent& event) {
  EntryRef entry = Lookup(key, Access::kProbe);
  BeforeChange(entry);
  if (!entry) {
    entry = StoreString(key, {}, "", {});
    RecordPut(key, entry, /*replaces=*/false);
  }
  SPILLWAY_CHECK(entry->shape.type == Type::kString);
  if (entry->shape.clean) ReleaseCopy(entry);
  Partition& partition = PartitionOf(key.hash);
  const size_t old_size = entry->string().size();
  const size_t size = std::max(old_size, offset + bytes.size());
  if (!entry->shape.has_object && size > entry->shape.max_text_size()) {
    entry = StoreObject(key, entry, std::make_unique<LongString>(entry->text()), Expiry::Keep());
  }
  if (auto* string = static_cast<LongString*>(entry->object())) {
    const size_t old_bytes = string->bytes();
    string->Write(offset, bytes);
    partition.ObjectResized(old_bytes, string->bytes());
  } else {
    EntryShape shape = entry->shape;
    SetTextSize(shape, size);
    shape.flagged = true;
    shape.copy_field = false;  // the longest text leaves no room for it
    partition.Reshape(entry, shape);
    std::fill(entry->mutable_text() + old_size, entry->mutable_text() + size, '\0');
    CopyBytes(bytes, entry->mutable_text() + offset);
  }
  if (transaction_.recording()) {
    ByteBuffer operation;
    Journal(&operation).Record(StringOperation::kWrite, offset, bytes);
    RecordEdit(key, Type::kString, operation.view(), {old_size, size});
  }
  Announce(key, event);
  return size;
}

void Database::Expire(const EntryRef& entry) {
  ++ShardOf(entry.hash).counters.expired_keys;
  transaction_.engine().Discard(Remove(entry, {EventClass::kExpired, "expired"}));
}

void Database::Evict(const EntryRef& entry) {
  ++ShardOf(entry.hash).counters.evicted_keys;
  transaction_.engine().Discard(Remove(entry, {EventClass::kEvicted, "evicted"}));
}

void Database::DropLost(const EntryRef& entry) {
  ++ShardOf(entry.hash).counters.lost_keys;
  Remove(entry, {EventClass::kEvicted, "evicted"});
}

bool Database::ExpireParts(EntryRef& entry, size_t most) {
  const std::string name(entry->key());  // the entry may move
  const Key key(name, entry.hash);
  Edit<Value> value(*this, key, entry->object());
  auto& expired_parts = ShardOf(key.hash).counters.expired_parts;
  std::vector<std::string> names;
  if (const KeyObserver* observer = transaction_.observer();
      observer != nullptr && observer->wants_parts()) {
    while (names.size() < most && value->earliest_part_expiry_time().value_or(now()) < now()) {
      names.push_back(value->earliest_part_name());
      expired_parts += value->ExpireParts(now(), 1, value.context());
    }
  } else {
    expired_parts += value->ExpireParts(now(), most, value.context());
  }
  const std::vector<std::string_view> parts(names.begin(), names.end());
  value.Report({EventClass::kHash, "hexpired", true, parts});
  value.Close();
  entry = PartitionOf(key.hash).Find(key);
  return static_cast<bool>(entry);
}

Partition& Database::PartitionOf(uint64_t hash) {
  std::unique_ptr<Partition>& partition = ShardOf(hash).partitions[index_];
  if (partition == nullptr) [[unlikely]] {
    Engine& engine = transaction_.engine();
    partition = std::make_unique<Partition>(engine.arena(), engine.memory());
    int& used = ShardOf(hash).databases_used;
    used = std::max(used, index_ + 1);
  }
  return *partition;
}

EntryRef Database::Lookup(const Key& key, Access access) {
  Shard& shard = ShardOf(key.hash);
  const Partition* const partition = shard.partitions[index_].get();
  EntryRef entry = partition == nullptr ? EntryRef{} : partition->Find(key);
  if (entry && (entry->shape.key_timer || entry->shape.part_timer || entry->shape.lost)) {
    entry = DropWhatHasExpired(*partition, entry);
  }
  if (access == Access::kRead || access == Access::kPeek) {
    ++(entry ? shard.counters.hits : shard.counters.misses);
    if (!entry) Announce(key, kMissEvent);
  }
  if (entry && marks_reads_ && (access == Access::kWrite || access == Access::kRead)) {
    entry->mark.Touch(now(), transaction_.engine().settings(), transaction_.random());
  }
  return entry;
}

EntryRef Database::DropWhatHasExpired(const Partition& partition, EntryRef entry) {
  const bool hides = transaction_.expired_keys() == ExpiredKeys::kHidden;
  const Millis time = transaction_.expiry_cutoff();
  if (partition.IsDue(*entry, TimerKind::kKey, time)) {
    if (!hides) Expire(entry);
    return {};
  }
  if (entry->shape.lost) {
    if (!hides) DropLost(entry);
    return {};
  }
  if (entry->shape.cold || !partition.IsDue(*entry, TimerKind::kParts, time)) return entry;
  if (hides) return entry->object()->HasPartsLeftAt(time) ? entry : EntryRef{};
  ExpireParts(entry, SIZE_MAX);
  return entry;
}

void Database::NoteIfOwnExpiryTime(Key key) {
  if (transaction_.engine().follows() && transaction_.expired_keys() == ExpiredKeys::kDeleted)
      [[unlikely]]
    ShardOf(key.hash).own_expiry_times.keys.emplace(index_, key.name);
}

bool Database::HidesParts(const EntryRef& entry) {
  return PartitionOf(entry.hash).IsDue(*entry, TimerKind::kParts, transaction_.expiry_cutoff());
}

EntryRef Database::Overwrite(const Key& key, const EntryRef& existing, EntryShape shape,
                             const Expiry& expiry) {
  Engine& engine = transaction_.engine();
  Partition& partition = PartitionOf(key.hash);
  shape.key_timer =
      expiry.keep ? existing && existing->shape.key_timer : expiry.expiry_time.has_value();
  EntryRef entry = existing;
  if (entry) {
    if (entry->shape.cold || entry->shape.clean) [[unlikely]] {
      ReleaseCopy(entry);
      if (entry->shape.cold) partition.MakeHot(entry);
    }
    if (entry->shape.has_object) engine.Discard(partition.TakeObject(*entry));
    partition.Reshape(entry, shape);
  } else {
    entry = partition.Insert(key, shape, UseMark::ForNewKey(now(), engine.settings()));
  }
  if (expiry.expiry_time) {
    partition.SetExpiryTime(entry, TimerKind::kKey, expiry.expiry_time);
    NoteIfOwnExpiryTime(key);
  }
  return entry;
}

EntryRef Database::StoreString(const Key& key, const EntryRef& existing, std::string_view bytes,
                               const Expiry& expiry) {
  EntryShape shape = Partition::ShapeFor(key.name);
  if (bytes.size() > shape.max_text_size()) {
    return StoreObject(key, existing, std::make_unique<LongString>(bytes), expiry);
  }
  SetTextSize(shape, bytes.size());
  const EntryRef entry = Overwrite(key, existing, shape, expiry);
  CopyBytes(bytes, entry->mutable_text());
  return entry;
}

EntryRef Database::StoreObject(const Key& key, const EntryRef& existing,
                               std::unique_ptr<Value> value, const Expiry& expiry) {
  const std::optional<Millis> part_expiry_time = value->earliest_part_expiry_time();
  EntryShape shape = Partition::ShapeFor(key.name);
  shape.type = value->type();
  shape.has_object = true;
  EntryRef entry = Overwrite(key, existing, shape, expiry);
  Partition& partition = PartitionOf(key.hash);
  partition.PutObject(*entry, std::move(value));
  if (part_expiry_time) partition.SetExpiryTime(entry, TimerKind::kParts, part_expiry_time);
  return entry;
}

EntryRef Database::StoreValue(const Key& key, const EntryRef& existing,
                              std::unique_ptr<Value> value, const Expiry& expiry) {
  if (value->type() == Type::kString) {
    const std::string_view text = static_cast<LongString&>(*value).view();
    if (text.size() <= Partition::ShapeFor(key.name).max_text_size())
      return StoreString(key, existing, text, expiry);
  }
  return StoreObject(key, existing, std::move(value), expiry);
}

std::unique_ptr<Value> Database::Remove(const EntryRef& entry, const KeyEvent& event) {
  BeforeChange(entry);
  Engine& engine = transaction_.engine();
  const Key key(entry->key(), entry.hash);
  if (transaction_.recording()) {
    transaction_.commit().Add({.kind = Change::Kind::kDelete,
                               .type = entry->shape.type,
                               .lapsed = event.event_class == EventClass::kExpired,
                               .db = index_,
                               .key = key.name});
  }
  if (UnloadedKeys* unloaded = engine.warm_up().unloaded(index_)) [[unlikely]] {
    unloaded->absent[engine.ShardOf(key.hash)].emplace(key.name);
  }
  Announce(key, event);
  if (entry->shape.cold || entry->shape.clean) ReleaseCopy(entry);
  return PartitionOf(entry.hash).Erase(entry);
}

Change Database::PutOf(const Partition& partition, const Entry& entry) const {
  return {.kind = Change::Kind::kPut,
          .type = entry.shape.type,
          .has_part_expiry_time = entry.shape.part_timer,
          .db = index_,
          .expiry_time = partition.ExpiryTime(entry, TimerKind::kKey),
          .key = entry.key(),
          .payload = entry.shape.type == Type::kString && !entry.shape.cold ? entry.string()
                                                                            : std::string_view()};
}

// Inlined, so that SET pays for no further call.
[[gnu::always_inline]] inline void Database::AddPutTo(Commit& commit, const EntryRef& entry,
                                                      bool replaces) {
  Change change = PutOf(PartitionOf(entry.hash), *entry);
  change.replaces = replaces;
  if (change.type == Type::kString) return commit.Add(change);
  commit.AddPut(change, *entry->object());
}

void Database::AddPutTo(Commit& commit, const Key& key, bool replaces) {
  AddPutTo(commit, FindQuietly(key), replaces);
}

std::optional<size_t> Database::BytesInRam(const Key& key) {
  const EntryRef entry = FindQuietly(key);
  if (!entry || entry->shape.cold) return std::nullopt;
  return entry->shape.has_object ? entry->object()->bytes() : entry->text().size();
}

void Database::RecordPut(const Key& key, const EntryRef& entry, bool replaces) {
  if (!replaces) Announce(key, kNewEvent);
  if (transaction_.recording()) AddPutTo(transaction_.commit(), entry, replaces);
}

void Database::RecordEdit(Key key, Type type, std::string_view operations, Resize resize,
                          bool has_part_expiry_time) {
  transaction_.commit().Add({.kind = Change::Kind::kEdit,
                             .type = type,
                             .has_part_expiry_time = has_part_expiry_time,
                             .db = index_,
                             .resize = resize,
                             .key = key.name,
                             .payload = operations});
}

void Database::Announce(const Key& key, const KeyEvent& event) {
  if (event.breaks_watch) ++ShardOf(key.hash).counters.changes;
  if (KeyObserver* observer = transaction_.observer()) observer->OnKeyEvent(index_, key, event);
}

}  // namespace spillway
