#include "backends/file/stored_contents.h"

#include "backends/file/key_walk.h"

namespace spillway {
namespace {

absl::Status CheckCounts(const Catalog& catalog, const Contents& contents) {
  std::map<int, uint64_t> uncounted;
  for (const auto& [place, summary] : contents) ++uncounted[place.first];
  for (const auto& [keyspace, totals] : catalog.totals)
    uncounted[catalog.map.DatabaseOf(keyspace).value()] -= totals.keys;
  for (const auto& [db, keys] : uncounted) {
    if (keys != 0) return Error("The count of database {} is wrong", db);
  }
  return absl::OkStatus();
}

absl::Status CheckLookups(DataFile& file, const KeyspaceMap& map, const Contents& contents) {
  constexpr size_t kMostLookups = 50;
  size_t seen = 0;
  for (const auto& [place, summary] : contents) {
    if (seen++ % (contents.size() / kMostLookups + 1) != 0) continue;
    ASSIGN_OR_RETURN(const auto found, file.Find(map.KeyspaceOf(place.first), place.second));
    if (!found || Summary(found->value) != summary) return Error("A lookup differs from the walk");
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Contents> ContentsOf(DataFile& file) {
  ASSIGN_OR_RETURN(const Catalog catalog, file.ReadCatalog());
  Contents contents;
  absl::Status walked;
  RETURN_IF_ERROR(ForEachStoredKey(file, [&](absl::StatusOr<StoredKey> stored) {
    walked = stored.status();
    if (!stored.ok()) return false;
    const std::pair place(catalog.map.DatabaseOf(stored->keyspace).value(), stored->key);
    if (!contents.emplace(place, Summary(stored->value)).second) walked = Error("A key came twice");
    return walked.ok();
  }));
  RETURN_IF_ERROR(walked);
  RETURN_IF_ERROR(CheckCounts(catalog, contents));
  RETURN_IF_ERROR(CheckLookups(file, catalog.map, contents));
  return contents;
}

}  // namespace spillway
