#include "backends/file/recovery.h"
#include "backends/file/upkeep/compaction.h"
#include "base/text/text.h"
#include "tool/actions.h"
#include "tool/successor_file.h"

namespace spillway {
namespace {

// Prints the damage that a compaction finds.
class LossReport final : public DamageListener {
 public:
  explicit LossReport(Console& console) : console_(console) {}

  void OnDamagedRecord(uint64_t, const Record&) override {}
  void OnValueLeftOut(const Record& record) override {
    console_.Say("Damaged, and kept without its value: {} {}",
                 record.kind == RecordKind::kMetadata ? "metadata" : "key", Quoted(record.key));
  }
  void OnIndexRebuilt() override { console_.Say("Rebuilt the damaged index from the log"); }

 private:
  Console& console_;
};

}  // namespace

absl::Status CompactFile(const std::string& path, Console& console) {
  ASSIGN_OR_RETURN(const std::string target, FollowSymlink(path));
  PosixFileSystem files;
  const PackingLimits limits;
  LossReport losses(console);
  ASSIGN_OR_RETURN(const RecoveredFile old,
                   RecoverDataFile(files, target, FileSystem::Mode::kWrite, limits));
  old.file->damage().ReportTo(&losses);
  const uint64_t size_before = old.file->log().end() + old.torn_bytes;
  if (old.torn_bytes != 0)
    console.Say("Cut a torn tail of {} bytes at offset {}", old.torn_bytes, old.torn_offset);

  DraftFile draft(files, target, /*scratch=*/false);
  // On a full disk, the copy needs the space that a server has set aside for it.
  draft.OnCreate([&](File&) { old.file->log().ReleaseReserve().IgnoreError(); });
  Compaction compaction(*old.file, draft);
  RETURN_IF_ERROR(compaction.CopyLiveKeys([&](double share) {
    console.Progress("Compacting", share);
    return true;
  }));
  RETURN_IF_ERROR(compaction.CatchUp({DataFile::kLongestTail, INT64_MAX}));
  DataFile& compacted = compaction.file();
  RETURN_IF_ERROR(compacted.WriteCheckpoint());
  RETURN_IF_ERROR(CopyOwnerAndMode(target, DraftFile::NameFor(target)));
  RETURN_IF_ERROR(draft.PutInPlace(compacted));
  RETURN_IF_ERROR(files.SyncDirectoryOf(target));
  ASSIGN_OR_RETURN(const Catalog catalog, compacted.ReadCatalog());
  console.Say("Compacted {} from {} to {} bytes, with {}", path, size_before, compacted.log().end(),
              Counted(catalog.keys(), "key"));
  return absl::OkStatus();
}

}  // namespace spillway
