#include <map>

#include "backends/file/format/draft_file.h"
#include "backends/file/key_walk.h"
#include "backends/file/recovery.h"
#include "base/text/text.h"
#include "command/version.h"
#include "engine/change.h"
#include "formats/rdb_writer.h"
#include "tool/actions.h"
#include "types/rdb_value.h"

namespace spillway {
namespace {

// TTLs of hash fields are the one part of a core type that has no form for older servers.
absl::Status CheckTargetLoads(const TargetServer& target, const StoredKey& stored) {
  if (target.basis != TargetServer::Basis::kStated || target.IsRedisFrom({7, 4}) ||
      target.IsValkeyFrom({9, 0})) {
    return absl::OkStatus();
  }
  const int version = RdbEncodingOf(stored.value.view(), target).rdb_version;
  if (version != kFieldExpiryTimeRdbVersion && !IsValkeyRdbVersion(version))
    return absl::OkStatus();
  return Error(
      "the key {} has fields with TTLs, which {} lacks: remove them with HPERSIST, or export for "
      "Redis 7.4, Valkey 9.0 or later",
      Quoted(stored.key), target.Name());
}

absl::Status ExportKeys(DataFile& file, const Catalog& catalog, const TargetServer& target,
                        RdbWriter& writer, Console& console) {
  const Millis now = SystemClock().Now();
  const uint64_t total = catalog.keys();
  uint64_t done = 0;
  absl::Status status;
  RETURN_IF_ERROR(ForEachStoredKey(file, [&](const absl::StatusOr<StoredKey>& stored) {
    console.Progress("Exporting", ++done, total);
    if (const std::optional<DamagedKey> damaged = DamagedKeyIn(stored.status())) {
      console.Say("Left out, since its value is damaged: key {} in database {}",
                  Quoted(damaged->name), *catalog.map.DatabaseOf(damaged->keyspace));
      return true;
    }
    status = stored.status();
    if (!status.ok() || stored->value.expiry_time.value_or(now) < now) return status.ok();
    status = CheckTargetLoads(target, *stored);
    if (!status.ok()) return false;
    writer.Add({*catalog.map.DatabaseOf(stored->keyspace), stored->key, stored->value.expiry_time,
                stored->value.view()});
    status = writer.Drain();
    return status.ok();
  }));
  RETURN_IF_ERROR(status);
  if (done == total) return absl::OkStatus();
  return absl::DataLossError(fmt::format("Found {} of {}: run check", done, Counted(total, "key")));
}

}  // namespace

absl::Status ExportFile(const std::string& path, const std::string& target,
                        std::optional<TargetServer> server, Console& console) {
  PosixFileSystem files;
  const PackingLimits limits;
  if (files.Exists(target))
    return Error("{} exists already: move it away, or name another file", target);
  ASSIGN_OR_RETURN(const RecoveredFile recovered,
                   RecoverDataFile(files, path, FileSystem::Mode::kRead, limits));
  ASSIGN_OR_RETURN(const Catalog catalog, recovered.file->ReadCatalog());

  DraftFile draft(files, target, /*scratch=*/false);
  ASSIGN_OR_RETURN(const std::unique_ptr<File> rdb_file, draft.Create());
  std::map<std::string, std::string> metadata;
  RETURN_IF_ERROR(recovered.file->ForEachMetadata(catalog, [&](const Record& entry) {
    metadata.emplace(entry.key, entry.payload);
    if (!server && entry.key == kOriginName) server = TargetServer::OfOrigin(entry.payload);
    if (entry.key.starts_with(kDamagedPrefix)) {
      console.Say("Left out, since it is damaged: metadata {}",
                  Quoted(entry.key.substr(kDamagedPrefix.size())));
    }
    return absl::OkStatus();
  }));
  const RdbStyle style = {server.value_or(TargetServer()), /*compresses=*/true};
  RdbWriter writer(*rdb_file, nullptr, style);
  writer.AddField("redis-ver", kRedisVersion);
  writer.AddField("spillway-ver", kSpillwayVersion);
  for (const auto& [name, value] : metadata) writer.AddMetadata(name, value);
  RETURN_IF_ERROR(ExportKeys(*recovered.file, catalog, style.target, writer, console));
  RETURN_IF_ERROR(writer.Finish());
  RETURN_IF_ERROR(draft.PutInPlace(*rdb_file));
  RETURN_IF_ERROR(files.SyncDirectoryOf(target));
  console.Say("Exported {} to {} for {}, in RDB version {}, which can be loaded by {}",
              Counted(writer.keys(), "key"), target, style.target.Name(), writer.version(),
              writer.readers());
  return absl::OkStatus();
}

}  // namespace spillway
