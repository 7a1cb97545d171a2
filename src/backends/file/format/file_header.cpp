#include "backends/file/format/file_header.h"

#include <algorithm>

#include "backends/file/format/file_hashes.h"
#include "base/memory/bytes.h"

namespace spillway {
namespace {

constexpr std::string_view kMagic = "SPILLWAY";
constexpr size_t kVersionAt = 8;
constexpr size_t kFlagsAt = 12;
constexpr size_t kSeedAt = 16;
constexpr size_t kCheckpointAt = 24;
constexpr size_t kSyncedAt = 32;
constexpr size_t kHeaderChecksumAt = 92;  // in every version

}  // namespace

std::string FileHeader::Encode() const {
  std::string bytes(kMagic);
  bytes.resize(kSize);
  StoreLittleEndian(&bytes[kVersionAt], version);
  StoreLittleEndian(&bytes[kFlagsAt], index_in_flux ? 1U : 0U);
  StoreLittleEndian(&bytes[kSeedAt], seed);
  StoreLittleEndian(&bytes[kCheckpointAt], checkpoint);
  StoreLittleEndian(&bytes[kSyncedAt], synced);
  StoreLittleEndian(&bytes[kHeaderChecksumAt], FileChecksum({bytes.data(), kHeaderChecksumAt}, 0));
  return bytes;
}

absl::StatusOr<FileHeader> FileHeader::Read(File& file, std::string_view path) {
  ASSIGN_OR_RETURN(const uint64_t size, file.Size());
  std::string bytes(std::min<uint64_t>(size, kSize), '\0');
  RETURN_IF_ERROR(file.Read(0, bytes));
  if (bytes.size() < kSize || !bytes.starts_with(kMagic)) {
    return absl::FailedPreconditionError(fmt::format(
        "{} is not a Spillway data file: it does not start with a whole header at offset 0", path));
  }
  const auto version = LoadLittleEndian<uint32_t>(&bytes[kVersionAt]);
  if (version > kVersion) {
    return absl::FailedPreconditionError(fmt::format(
        "{} has format version {}, and this release reads up to version {}: use a newer Spillway",
        path, version, kVersion));
  }
  if (!IsSealed(bytes)) return DamageError(path, 0, "the header's checksum is wrong");
  return FileHeader{.seed = LoadLittleEndian<uint64_t>(&bytes[kSeedAt]),
                    .checkpoint = LoadLittleEndian<uint64_t>(&bytes[kCheckpointAt]),
                    .synced = LoadLittleEndian<uint64_t>(&bytes[kSyncedAt]),
                    .index_in_flux = (LoadLittleEndian<uint32_t>(&bytes[kFlagsAt]) & 1) != 0,
                    .version = version};
}

bool FileHeader::IsSealed(std::string_view bytes) {
  return bytes.size() >= kSize && LoadLittleEndian<uint64_t>(&bytes[kHeaderChecksumAt]) ==
                                      FileChecksum(bytes.substr(0, kHeaderChecksumAt), 0);
}

absl::Status DamageError(std::string_view path, uint64_t offset, std::string_view what) {
  return absl::DataLossError(
      fmt::format("{} is damaged at offset {}: {}. To save what is left, stop the server and run "
                  "`spillway-tool check --repair {}`",
                  path, offset, what, path));
}

}  // namespace spillway
