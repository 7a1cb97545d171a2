#include "tool/suspect_file.h"

#include <algorithm>
#include <optional>

#include "backends/file/format/file_hashes.h"
#include "base/memory/bytes.h"
#include "tool/damage.h"

namespace spillway {
namespace {

// Empty unless `bytes` start with something that has the form of a whole record.
std::string_view LeadingRecord(std::string_view bytes) {
  return bytes.substr(0, ApparentSize(bytes, bytes.size()));
}

// The seed under which this record's checksum is right.
uint32_t SeedOf(std::string_view record) {
  return static_cast<uint32_t>(
      FileChecksum(record.substr(sizeof(uint32_t)), LoadLittleEndian<uint32_t>(record.data())));
}

// The first record may be damaged too, so two neighbours that agree are the better witness.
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
  // Nothing tells a torn tail from damage any more, so it counts as damage.
  suspect.header = {.seed = *seed, .synced = suspect.size};
  suspect.header_fault = header.status();
  return suspect;
}

}  // namespace spillway
