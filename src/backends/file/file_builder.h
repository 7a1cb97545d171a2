#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <string>

#include "backends/file/data_file.h"
#include "base/os/file_system.h"

namespace spillway {

// Writes a new data file from whole values, with its index complete and no tail.
class FileBuilder {
 public:
  // `path` is the name that the file is meant to get, for messages. A scratch file is not synced.
  FileBuilder(std::unique_ptr<File> file, std::string path, uint64_t seed, const KeyspaceMap& map,
              bool scratch);

  // `put` is a kPut of a key that has not been added before.
  absl::Status Add(Record put);
  absl::Status AddMetadata(std::string_view name, std::string_view value);
  // Sets the time that the file's data is as of, and that of the last flush before it.
  void AddTime(Millis time, Millis last_flush_time = 0);
  // Must come after every key and all metadata, since it describes what they add up to.
  void AddBookmark(const StoredBookmark& bookmark);
  absl::StatusOr<std::unique_ptr<DataFile>> Finish(const PackingLimits& limits) &&;

 private:
  // The top 56 bits of a key's hash and its record's offset. There is one for every key.
  class Placed {
   public:
    Placed(uint64_t hash, uint64_t offset);
    uint64_t hash() const { return uint64_t{words_[0]} << 32 | (words_[1] & ~uint32_t{0xff}); }
    uint64_t offset() const { return uint64_t{words_[1] & 0xff} << 32 | words_[2]; }

   private:
    std::array<uint32_t, 3> words_;
  };

  absl::Status Flush();
  absl::StatusOr<std::optional<IndexLayout>> WriteIndex(LogFile& log, int block_bits) const;

  std::unique_ptr<File> file_;
  std::string path_;
  uint64_t seed_;
  bool scratch_;
  KeyFingerprinter fingerprinter_;
  Catalog catalog_;
  ByteBuffer unwritten_;
  uint64_t written_ = 0;
  uint64_t written_back_ = 0;
  std::deque<Placed> placed_;
};

// Returns a random seed for a new file. Compaction keeps the old file's seed instead.
uint64_t NewFileSeed();

}  // namespace spillway
