#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "base/os/file_system.h"
#include "base/status.h"

namespace spillway {

// The first 100 bytes of a data file. They lie in one sector, so they are replaced whole.
struct FileHeader {
  static constexpr size_t kSize = 100;
  // The format version of every file written. An older file is upgraded when opened for writing.
  static constexpr uint32_t kVersion = 3;

  std::string Encode() const;
  // Fails with DataLoss for a damaged header, and FailedPrecondition for some other kind of file or
  // a newer version.
  static absl::StatusOr<FileHeader> Read(File& file, std::string_view path);

  // Whether `bytes` start with a header whose checksum is right, in whichever version.
  static bool IsSealed(std::string_view bytes);

  uint64_t seed = 0;        // for checksums and the index's hash
  uint64_t checkpoint = 0;  // the offset of a checkpoint record; zero if the index must be rebuilt
  uint64_t synced = 0;      // everything before this offset has been synced to disk
  bool index_in_flux = false;  // a power cut may have torn blocks of the index
  uint32_t version = kVersion;
};

// Returns the DataLoss error for corrupt bytes, which says where they are and how to repair the
// file.
absl::Status DamageError(std::string_view path, uint64_t offset, std::string_view what);

}  // namespace spillway
