#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "backends/file/format/record.h"
#include "base/memory/byte_buffer.h"
#include "engine/log/log_batch.h"

namespace spillway {

// The last bookmark in a file. Its record stands in front of its batch of commits, so that a reader
// knows both whether the batch is whole, and whether other changes have followed.
struct StoredBookmark : Bookmark {
  // Takes the next commit record of the file into account.
  void Apply(const Record& record);
  // Whether the records so far give exactly the data at this place in the stream.
  bool matches_data() const { return !empty() && records_left == 0; }

  // Encode and Decode are for checkpoints.
  void Encode(ByteBuffer& out) const;
  static std::optional<StoredBookmark> Decode(std::string_view& in);

  uint64_t records_left = 0;  // of its batch
};

// Whether a record counts as one of a batch's.
inline bool CountsInBatch(const Record& record) {
  return record.in_commit() && record.kind != RecordKind::kBookmark &&
         record.kind != RecordKind::kTime;
}

// The fields at the start of a bookmark record's payload.
struct BookmarkFields {
  // Takes the fields off `payload`. Returns nullopt if the record revokes the bookmark.
  static std::optional<BookmarkFields> Take(std::string_view& payload);
  void AppendTo(ByteBuffer& payload) const;

  uint64_t records;
  int64_t offset;
  int db;
};

// A StreamRecipe in terms of records, as it follows the BookmarkFields.
struct StoredRecipe {
  // So many records give derived commits, so many more give nothing, and then comes a literal.
  struct Step {
    uint64_t derived = 0;
    uint64_t skipped = 0;
    int db = -1;  // the database that is selected after the literal, unless that is empty
    std::string literal;
  };

  static void Encode(const LogBatch& batch, ByteBuffer& payload);
  // Returns nullopt if there is no recipe, or a malformed one. The steps cover all of the records.
  static std::optional<StoredRecipe> Decode(const BookmarkFields& fields, std::string_view payload);

  int64_t start = 0;
  int first_db = -1;
  uint32_t checksum = 0;
  std::vector<Step> steps;
};

}  // namespace spillway
