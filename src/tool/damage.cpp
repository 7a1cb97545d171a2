#include "tool/damage.h"

#include <algorithm>
#include <optional>

#include "backends/file/format/file_hashes.h"
#include "base/memory/bytes.h"

namespace spillway {
namespace {

constexpr uint64_t kLongestFront = uint64_t{64} << 10;
// The search for valid records skips a record whose key is longer than this.
constexpr uint64_t kLookahead = uint64_t{4} << 10;

// Whether what follows at `offset` looks like records. This cheap test comes first because random
// bytes often claim to be a huge record, and checksumming each would take too long.
absl::StatusOr<bool> SeemsFollowed(const FileView& view, uint64_t offset) {
  for (int seen = 0; seen < 2 && offset < view.end; ++seen) {
    ASSIGN_OR_RETURN(const std::string front, BytesAt(view, offset, kLookahead));
    const uint64_t size = ApparentSize(front, view.end - offset);
    if (size == 0) return false;
    if (DecodeRecord(front)->kind == RecordKind::kIndex) break;
    offset += size;
  }
  return true;
}

// Whether a valid record, or the end of the file, is at `offset`.
absl::StatusOr<bool> IsSoundAt(const FileView& view, uint64_t offset) {
  if (offset == view.end) return true;
  absl::Status read = RecordReader(view, RecordReader::kScattered).Read(offset).status();
  if (read.ok() || IsDamage(read)) return read.ok();
  return read;
}

absl::StatusOr<uint64_t> NextSoundRecord(const FileView& view, uint64_t from) {
  for (; from < view.end; from += kLongestFront) {
    ASSIGN_OR_RETURN(const std::string window, BytesAt(view, from, kLongestFront + kLookahead));
    for (uint64_t i = 0; i < std::min<uint64_t>(window.size(), kLongestFront); ++i) {
      const uint64_t offset = from + i;
      const uint64_t size = ApparentSize(std::string_view(window).substr(i), view.end - offset);
      if (size == 0) continue;
      ASSIGN_OR_RETURN(const bool likely,
                       size <= kLongestFront ? true : SeemsFollowed(view, offset + size));
      ASSIGN_OR_RETURN(const bool sound, likely ? IsSoundAt(view, offset) : false);
      if (sound) return offset;
    }
  }
  return view.end;
}

// Returns the record at the start of `bytes`, or an empty view if they do not look like a whole
// one.
std::string_view LeadingRecord(std::string_view bytes) {
  return bytes.substr(0, ApparentSize(bytes, bytes.size()));
}

// The seed under which this record's checksum is right.
uint32_t SeedOf(std::string_view record) {
  return static_cast<uint32_t>(
      FileChecksum(record.substr(sizeof(uint32_t)), LoadLittleEndian<uint32_t>(record.data())));
}

// Derives the checksum seed from the records. The first record may be damaged too, so two
// neighbours that agree are preferred.
std::optional<uint32_t> DeriveSeed(std::string_view records) {
  for (std::string_view rest = records; !rest.empty(); rest.remove_prefix(1)) {
    const std::string_view one = LeadingRecord(rest);
    const std::string_view other = one.empty() ? "" : LeadingRecord(rest.substr(one.size()));
    if (!other.empty() && one != other && SeedOf(one) == SeedOf(other)) return SeedOf(one);
  }
  const std::string_view first = LeadingRecord(records);
  if (first.empty() || DecodeRecord(first)->kind != RecordKind::kKeyspaces) return std::nullopt;
  return SeedOf(first);
}

}  // namespace

absl::StatusOr<Damage> Damage::Examine(const FileView& view, uint64_t offset) {
  RecordReader reader(view, RecordReader::kScattered);
  const absl::StatusOr<StoredRecord> known = reader.ReadOrIdentify(offset, Certainty::kLikely);
  if (known.ok())
    return Damage{offset, known->next, Reading::kIdentified, std::string(known->encoded)};
  if (!IsDamage(known.status())) return known.status();

  ASSIGN_OR_RETURN(const std::string front, BytesAt(view, offset, kLongestFront));
  ASSIGN_OR_RETURN(const uint64_t next, NextSoundRecord(view, offset + 1));

  // The damaged record's own length is trusted over the search, since a value may hold a copy of
  // valid records.
  const uint64_t size = ApparentSize(front, view.end - offset);
  ASSIGN_OR_RETURN(const bool framed,
                   size >= next - offset ? IsSoundAt(view, offset + size) : false);
  if (framed) return Damage{offset, offset + size, Reading::kOneRecord, front.substr(0, size)};
  return Damage{offset, next, Reading::kGuess, front.substr(0, next - offset)};
}

const Damage* DamageAt(std::span<const Damage> all, uint64_t offset) {
  const auto found = std::ranges::upper_bound(all, offset, {}, &Damage::end);
  return found != all.end() && found->offset <= offset ? &*found : nullptr;
}

absl::StatusOr<SuspectFile> SuspectFile::Open(FileSystem& files, const std::string& path) {
  constexpr uint64_t kSearchedForSeed = uint64_t{1} << 20;
  SuspectFile suspect{.path = path};
  ASSIGN_OR_RETURN(suspect.file, files.Open(path, FileSystem::Mode::kRead));
  ASSIGN_OR_RETURN(suspect.size, suspect.file->Size());
  const absl::StatusOr<FileHeader> header = FileHeader::Read(*suspect.file, path);
  if (header.ok()) {
    suspect.header = *header;
    return suspect;
  }
  std::string front(std::min(suspect.size, kSearchedForSeed), '\0');
  RETURN_IF_ERROR(suspect.file->Read(0, front));
  if (front.size() <= FileHeader::kSize || FileHeader::IsSealed(front)) return header.status();
  const std::optional<uint32_t> seed =
      DeriveSeed(std::string_view(front).substr(FileHeader::kSize));
  if (!seed && absl::IsDataLoss(header.status()))
    return absl::DataLossError(fmt::format("{} has no sound header and no sound record", path));
  if (!seed) return header.status();
  // Without the header, a torn tail cannot be told from damage, so it counts as damage.
  suspect.header = {.seed = *seed, .synced = suspect.size};
  suspect.header_fault = header.status();
  return suspect;
}

}  // namespace spillway
