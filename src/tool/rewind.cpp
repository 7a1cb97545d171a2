// `rewind` copies the start of a log to a new file, and indexes it as a server would. So every kind
// of record keeps its meaning, and the memory that is needed does not grow with the data.

#include <algorithm>
#include <memory>
#include <utility>

#include "backends/file/data_file.h"
#include "base/memory/bytes.h"
#include "base/text/text.h"
#include "persistence/redis_files.h"
#include "tool/actions.h"
#include "tool/past.h"
#include "tool/successor_file.h"

namespace spillway {
namespace {

// Appends records to a new data file, and keeps its index close behind.
class LogCopier {
 public:
  LogCopier(const FileView& source, DataFile& target) : source_(source), target_(target) {}

  absl::Status Copy(const StoredRecord& record) {
    constexpr int64_t kRecordsPerCheckpoint = int64_t{512} << 10;
    // A damaged record is copied as it is stored, so that it is equally damaged in the new file.
    const bool at_hand = !record.damage && record.encoded.size() == record.size;
    RETURN_IF_ERROR(at_hand ? Add(record.encoded, /*starts_record=*/true) : AddFromFile(record));
    ++records_;
    if (!record.ends_commit || target_.tail_size().records < kRecordsPerCheckpoint)
      return absl::OkStatus();
    return Checkpoint();
  }

  absl::Status RemoveMetadata(std::string_view name) {
    AppendRecord(unwritten_.tail(), {.kind = RecordKind::kMetadata, .key = name},
                 target_.log().seed());
    ++records_;
    return Write();
  }

  // Indexes all that has been copied, which must end with a whole commit.
  absl::Status Checkpoint() {
    RETURN_IF_ERROR(Write());
    while (target_.tail_size().records > 0) RETURN_IF_ERROR(target_.WriteCheckpoint());
    return absl::OkStatus();
  }

 private:
  absl::Status AddFromFile(const StoredRecord& record) {
    for (uint64_t done = 0; done < record.size;) {
      const uint64_t size = std::min<uint64_t>(record.size - done, RecordReader::kSequential);
      ASSIGN_OR_RETURN(const std::string piece, BytesAt(source_, record.offset + done, size));
      RETURN_IF_ERROR(Add(piece, /*starts_record=*/done == 0));
      done += size;
    }
    return absl::OkStatus();
  }

  absl::Status Add(std::string_view bytes, bool starts_record) {
    ByteBuffer& out = unwritten_.tail();
    if (starts_record) {
      // A checksum is a hash xor the file's seed.
      const auto reseeded = static_cast<uint32_t>(LoadLittleEndian<uint32_t>(bytes.data()) ^
                                                  source_.seed ^ target_.log().seed());
      char* const checksum = out.Reserve(kRecordChecksumSize);
      StoreLittleEndian(checksum, reseeded);
      out.ExtendTo(checksum + kRecordChecksumSize);
      bytes.remove_prefix(kRecordChecksumSize);
    }
    out.Append(bytes);
    return out.size() < RecordReader::kSequential ? absl::OkStatus() : Write();
  }

  absl::Status Write() {
    // The file holds what it has not synced in RAM.
    constexpr uint64_t kMostUnsynced = uint64_t{16} << 20;
    RETURN_IF_ERROR(target_.AppendCommits(unwritten_, std::exchange(records_, 0)));
    unwritten_.ClearAndShrink(SIZE_MAX);
    return target_.log().unsynced_bytes() < kMostUnsynced ? absl::OkStatus() : target_.log().Sync();
  }

  FileView source_;
  DataFile& target_;
  Rope unwritten_;
  int64_t records_ = 0;
};

absl::Status CopyState(const PastState& state, DataFile& target, Console& console) {
  LogCopier copier(state.file.view(), target);
  uint64_t damaged = 0;
  RETURN_IF_ERROR(
      state.file.ForEachCommitted(FileHeader::kSize, state.end, [&](const StoredRecord& record) {
        if (record.kind == RecordKind::kTime) console.Progress("Writing", record.offset, state.end);
        // With the original's replication id, a server would resume replicas that are ahead of it.
        if (record.kind == RecordKind::kBookmark) return absl::OkStatus();
        if (record.damage) ++damaged;
        return copier.Copy(record);
      }));
  // A server prefers a data file without this entry to any RDB file, such as the empty one that
  // FLUSHALL has saved.
  RETURN_IF_ERROR(copier.RemoveMetadata(RedisFilesRecord::kEntry));
  RETURN_IF_ERROR(copier.Checkpoint());
  RETURN_IF_ERROR(target.log().NoteSyncedEnd());
  if (damaged != 0) {
    console.Say("Copied {}: run check on the new file to learn which keys that affects",
                Counted(damaged, "damaged record"));
  }
  return target.log().SyncInPlaceWrites(0);
}

absl::StatusOr<std::unique_ptr<DataFile>> StartEmptyLog(std::unique_ptr<File> file,
                                                        const std::string& path,
                                                        const PackingLimits& limits) {
  const FileHeader header{.seed = NewFileSeed()};
  RETURN_IF_ERROR(file->Write(0, header.Encode()));
  return std::make_unique<DataFile>(std::make_unique<LogFile>(std::move(file), path, header,
                                                              FileHeader::kSize, /*scratch=*/false),
                                    Checkpoint(), limits);
}

}  // namespace

absl::Status RewindFile(const std::string& path, const RewindTarget& target,
                        const std::string& output_path, Console& console) {
  PosixFileSystem files(PosixFileSystem::Reads::kBySystemCall);
  const PackingLimits limits;
  const Millis now = SystemClock().Now();
  SuccessorFile output(files, output_path);
  RETURN_IF_ERROR(output.CheckNameIsFree());
  ASSIGN_OR_RETURN(Past past, Past::Of(files, path, console));
  ASSIGN_OR_RETURN(const PastState state, target.before_last_flush
                                              ? std::move(past).BeforeLastFlush(target.time)
                                              : std::move(past).At(target.time.value(), now));
  ASSIGN_OR_RETURN(std::unique_ptr<File> draft, output.CreateDraft());
  ASSIGN_OR_RETURN(const std::unique_ptr<DataFile> file,
                   StartEmptyLog(std::move(draft), output_path, limits));
  RETURN_IF_ERROR(CopyState(state, *file, console));
  RETURN_IF_ERROR(output.PutInPlace(*file, path));

  const Catalog catalog = file->last_checkpoint().catalog;
  console.Say("Wrote {} to {}: the data {}", Counted(catalog.keys(), "key"), output_path,
              state.description);
  if (!state.remark.empty()) console.Say("{}", state.remark);
  const auto may_have_expired = [now](const auto& keyspace) {
    return keyspace.second.earliest_expiry_time < now;
  };
  if (std::ranges::any_of(catalog.totals, may_have_expired))
    console.Say("TTLs keep running, so a server will not load the keys that have expired since");
  return absl::OkStatus();
}

}  // namespace spillway
