#include <map>

#include "backends/file/recovery.h"
#include "backends/file/upkeep/compaction.h"
#include "base/text/text.h"
#include "tool/actions.h"

namespace spillway {

absl::Status InspectFile(const std::string& path, Console& console) {
  PosixFileSystem files;
  const PackingLimits limits;
  ASSIGN_OR_RETURN(const RecoveredFile recovered,
                   RecoverDataFile(files, path, FileSystem::Mode::kRead, limits));
  DataFile& file = *recovered.file;
  ASSIGN_OR_RETURN(const Catalog catalog, file.ReadCatalog());
  const Checkpoint checkpoint = file.last_checkpoint();

  console.Say("file:            {}", path);
  console.Say("format version:  {}", file.log().header().version);
  console.Say("size:            {} bytes", file.log().end() + recovered.torn_bytes);
  if (recovered.index_rebuilt) {
    console.Say("index:           unusable; the next start rebuilds it");
  } else {
    const IndexLayout& index = checkpoint.index;
    console.Say("live:            {} bytes", CompactedSize(checkpoint));
    console.Say("dead:            {} bytes", DeadBytes(checkpoint));
    console.Say("index:           {} in {}, through offset {}", Counted(index.slots_used, "slot"),
                Counted(index.exists() ? index.blocks() : 0, "block"), checkpoint.indexed_through);
  }
  console.Say("unindexed tail:  {}, {} bytes", Counted(file.tail_size().records, "record"),
              file.tail_size().bytes);
  if (recovered.torn_bytes != 0) {
    console.Say("torn tail:       {} bytes at offset {}; the next start cuts it",
                recovered.torn_bytes, recovered.torn_offset);
  }
  console.Say("keys:            {}", catalog.keys());
  std::map<int, uint64_t> keys_by_database;
  for (const auto& [keyspace, totals] : catalog.totals) {
    const std::optional<int> db = catalog.map.DatabaseOf(keyspace);
    if (db && totals.keys != 0) keys_by_database[*db] = totals.keys;
  }
  for (const auto& [db, keys] : keys_by_database)
    console.Say("{:17}{}", fmt::format("  db{}:", db), keys);
  for (const auto& [name, place] : catalog.metadata)
    console.Say("metadata:        {}, {} bytes", Quoted(name), place.size);
  return absl::OkStatus();
}

}  // namespace spillway
