#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "backends/file/format/file_header.h"
#include "backends/file/format/record_reader.h"

namespace spillway {

// A byte range of a file that holds no valid record.
struct Damage {
  // How far record() can be trusted.
  enum class Reading : uint8_t {
    kGuess,       // the range may hold more than this one record
    kOneRecord,   // its length leads to the next valid record, but any field may be wrong
    kIdentified,  // its kind and its key are certain enough for a server too
  };

  // Finds where valid records resume after an invalid one at `offset`.
  static absl::StatusOr<Damage> Examine(const FileView& view, uint64_t offset);

  // The first record in the range, if it can be decoded.
  std::optional<Record> record() const { return DecodeRecord(front); }
  // Whether it is known which key, if any, has lost a change here.
  bool explained() const {
    return reading == Reading::kIdentified ||
           (reading == Reading::kOneRecord && !record()->in_commit());
  }

  uint64_t offset = 0;
  uint64_t end = 0;
  Reading reading = Reading::kGuess;
  std::string front;  // the range's first bytes, corrected if the record is identified
};

// Returns the range that holds `offset`, or null. `all` is in file order.
const Damage* DamageAt(std::span<const Damage> all, uint64_t offset);

// A data file that is open for reading even if its header is damaged.
struct SuspectFile {
  // Fails for a file that is not a data file, or whose format version is newer.
  static absl::StatusOr<SuspectFile> Open(FileSystem& files, const std::string& path);

  FileView view() const { return {*file, path, header.seed, size}; }

  std::unique_ptr<File> file;
  std::string path;
  uint64_t size = 0;
  // If the header is damaged, this substitute has no checkpoint, and only the half of the seed that
  // checksums use.
  FileHeader header;
  absl::Status header_fault;
};

}  // namespace spillway
