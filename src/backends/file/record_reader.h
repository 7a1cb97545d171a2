#pragma once

#include <cstdint>
#include <string_view>

#include <absl/functional/function_ref.h>

#include "backends/file/record.h"
#include "base/file_system.h"

namespace spillway {

// The part of a data file that may be read.
struct FileView {
  File& file;
  std::string_view path;
  uint64_t seed;
  uint64_t end;
};

struct StoredRecord : Record {
  uint64_t offset;
  uint64_t size;
  uint64_t next;  // the offset of the following record, which for kIndex is past the blocks
  std::string_view encoded;  // after a Peek, only its start
};

// Reads records through a window that it moves as needed. A record's views last until the next
// call. Errors are OutOfRange for a record that runs past the end, DataLoss for one that is
// damaged, and anything else from the disk.
class RecordReader {
 public:
  // How much to read at a time.
  static constexpr size_t kScattered = 128;
  static constexpr size_t kSequential = size_t{256} << 10;

  RecordReader(FileView view, size_t window) : view_(view), window_size_(window) {}

  const FileView& view() const { return view_; }

  absl::StatusOr<StoredRecord> Read(uint64_t offset);
  // The same for a loop over many. Returning a record takes as long as decoding it.
  absl::Status ReadInto(uint64_t offset, StoredRecord& record);
  // Only the key and the first bytes of the payload, so the checksum cannot be checked.
  absl::StatusOr<StoredRecord> Peek(uint64_t offset);

  // Visits the records of whole commits from `offset` on, and moves `offset` past them. It stops at
  // the end, or between two commits once `most` records have been visited. Records longer than
  // `longest_checked` are only peeked at.
  absl::Status ForEachCommitted(uint64_t& offset, uint64_t most, uint64_t longest_checked,
                                absl::FunctionRef<absl::Status(const StoredRecord&)> visit);

  absl::Status Damage(uint64_t offset, std::string_view what) const;

 private:
  // Gives the window at least `size` bytes from `offset`, or all that are left.
  absl::Status Cover(uint64_t offset, uint64_t size);
  absl::Status MoveWindow(uint64_t offset, uint64_t size);
  std::string_view WindowFrom(uint64_t offset) const {
    return window_.view().substr(offset - window_offset_);
  }
  // Reads the record, or only peeks if it is longer than `longest_checked`.
  absl::Status Skim(uint64_t offset, uint64_t longest_checked, StoredRecord& record);
  // These two fill in a record that has its offset and size.
  absl::Status DecodeWhole(StoredRecord& record);
  absl::Status DecodeStart(StoredRecord& record);
  absl::StatusOr<uint64_t> EndOfCommit(uint64_t offset, uint64_t longest_checked);
  absl::Status CutShort(uint64_t offset) const;

  FileView view_;
  size_t window_size_;
  ByteBuffer window_;
  uint64_t window_offset_ = 0;
};

}  // namespace spillway
