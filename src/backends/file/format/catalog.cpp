#include "backends/file/format/catalog.h"

#include <algorithm>
#include <array>
#include <set>
#include <utility>

#include "backends/file/format/file_header.h"
#include "base/text/varint.h"

namespace spillway {

std::optional<int> KeyspaceMap::DatabaseOf(uint32_t keyspace) const {
  for (const auto& [db, its_keyspace] : changed_) {
    if (its_keyspace == keyspace) return db;
  }
  const auto db = static_cast<int>(keyspace / 2);
  return keyspace % 2 == 0 && !changed_.contains(db) ? std::optional(db) : std::nullopt;
}

void KeyspaceMap::Flush(int db) {
  changed_[db] = next_fresh_;
  next_fresh_ += 2;
}

void KeyspaceMap::Swap(int db, int other_db) {
  const uint32_t keyspace = KeyspaceOf(db);
  changed_[db] = KeyspaceOf(other_db);
  changed_[other_db] = keyspace;
}

void KeyspaceMap::Encode(ByteBuffer& out) const {
  out.AppendVarint(next_fresh_);
  out.AppendVarint(changed_.size());
  for (const auto& [db, keyspace] : changed_) {
    out.AppendVarint(db);
    out.AppendVarint(keyspace);
  }
}

std::optional<KeyspaceMap> KeyspaceMap::Decode(std::string_view& in) {
  KeyspaceMap map;
  std::array<uint64_t, 2> head{};
  if (!TakeVarints(in, head)) return std::nullopt;
  map.next_fresh_ = static_cast<uint32_t>(head[0]);
  for (uint64_t left = head[1]; left > 0; --left) {
    std::array<uint64_t, 2> pair{};
    if (!TakeVarints(in, pair) || pair[0] > INT32_MAX) return std::nullopt;
    map.changed_[static_cast<int>(pair[0])] = static_cast<uint32_t>(pair[1]);
  }
  // Two databases with one keyspace would serve each other's values.
  std::set<uint32_t> used;
  for (const auto& [db, keyspace] : map.changed_) {
    const bool is_initial =
        keyspace % 2 == 0 && !map.changed_.contains(static_cast<int>(keyspace / 2));
    if (is_initial || !used.insert(keyspace).second) return std::nullopt;
  }
  return map;
}

bool Catalog::Apply(const Record& record, MetadataPlace place) {
  if (record.kind == RecordKind::kTime) {
    timeline.last_time = TimeOf(record).value_or(timeline.last_time);
    if (timeline.first_time == 0) timeline.first_time = timeline.last_time;
    return true;
  }
  bookmark.Apply(record);
  if (record.kind == RecordKind::kBookmark) return true;
  if (record.kind == RecordKind::kMetadata) {
    metadata.erase(std::string(record.key));
    if (!record.payload.empty()) metadata.emplace(record.key, place);
    return true;
  }
  if (record.kind == RecordKind::kKeyspaces) {
    std::string_view payload = record.payload;
    std::optional<KeyspaceMap> decoded = KeyspaceMap::Decode(payload);
    if (!decoded) return false;
    // The map that a compacted file starts with only sums up earlier flushes.
    if (decoded->FlushedSince(map) && place.offset > FileHeader::kSize) {
      if (!timeline.holds_flush()) timeline.first_flush = place.offset;
      timeline.last_flush_time = timeline.last_time;
    }
    map = *std::move(decoded);
    std::erase_if(totals, [this](const auto& keyspace) { return !map.DatabaseOf(keyspace.first); });
    return true;
  }
  if (record.type > Type::kStream && record.type != kNoValue) extension_types.insert(record.type);
  KeyspaceTotals& keyspace = totals[record.keyspace];
  if (record.kind == RecordKind::kPut && !record.replaces) ++keyspace.keys;
  if (record.kind == RecordKind::kRename) ++keyspace.keys;
  if (record.kind == RecordKind::kDelete && keyspace.keys > 0) --keyspace.keys;
  if (record.expiry_time)
    keyspace.earliest_expiry_time = std::min(keyspace.earliest_expiry_time, *record.expiry_time);
  // A hash is deleted with its last field, and only its payload tells when that field expires.
  if (record.has_part_expiry_time) keyspace.earliest_expiry_time = 0;
  return true;
}

uint64_t Catalog::keys() const {
  uint64_t sum = 0;
  for (const auto& [keyspace, of_keyspace] : totals) sum += of_keyspace.keys;
  return sum;
}

uint64_t Catalog::live_bytes() const {
  uint64_t sum = 0;
  for (const auto& [keyspace, of_keyspace] : totals) sum += of_keyspace.live_bytes;
  for (const auto& [name, place] : metadata) sum += place.size;
  return sum;
}

void Catalog::Encode(ByteBuffer& out) const {
  map.Encode(out);
  out.AppendVarint(totals.size());
  for (const auto& [keyspace, of_keyspace] : totals) {
    out.AppendVarint(keyspace);
    out.AppendVarint(of_keyspace.keys);
    out.AppendVarint(of_keyspace.live_bytes);
    out.AppendVarint(ZigZag(of_keyspace.earliest_expiry_time));
  }
  out.AppendVarint(metadata.size());
  for (const auto& [name, place] : metadata) {
    out.AppendSized(name);
    out.AppendVarint(place.offset);
    out.AppendVarint(place.size);
  }
  out.AppendVarint(extension_types.size());
  for (const Type type : extension_types) out.Append(static_cast<char>(type));
  bookmark.Encode(out);
}

std::optional<Catalog> Catalog::Decode(std::string_view& in) {
  std::optional<KeyspaceMap> map = KeyspaceMap::Decode(in);
  const std::optional<uint64_t> rows = TakeVarint(in);
  if (!map || !rows) return std::nullopt;
  Catalog catalog{.map = *std::move(map)};
  for (uint64_t left = *rows; left > 0; --left) {
    std::array<uint64_t, 4> row{};
    if (!TakeVarints(in, row)) return std::nullopt;
    catalog.totals[static_cast<uint32_t>(row[0])] = {row[1], row[2], UnZigZag(row[3])};
  }
  for (uint64_t left = TakeVarint(in).value_or(0); left > 0; --left) {
    const std::optional<std::string_view> name = TakeSized(in);
    std::array<uint64_t, 2> place{};
    if (!name || !TakeVarints(in, place)) return std::nullopt;
    catalog.metadata.emplace(*name, MetadataPlace{place[0], place[1]});
  }
  const std::optional<std::string_view> types = in.empty() ? "" : TakeSized(in);
  if (!types) return std::nullopt;
  for (const char type : *types) catalog.extension_types.insert(static_cast<Type>(type));
  if (in.empty()) return catalog;
  std::optional<StoredBookmark> stored = StoredBookmark::Decode(in);
  if (!stored) return std::nullopt;
  catalog.bookmark = *std::move(stored);
  return catalog;
}

}  // namespace spillway
