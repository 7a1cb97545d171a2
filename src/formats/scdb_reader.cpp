#include "formats/scdb_reader.h"

#include <algorithm>
#include <string>

#include "base/text/hash.h"
#include "base/text/text.h"
#include "encoding/byte_reader.h"

namespace spillway {
namespace {

constexpr std::string_view kScdbTitle = "Scdb versn 0.001";
constexpr uint64_t kScdbHeaderSize = 100;

// Returns where the index ends.
absl::StatusOr<uint64_t> ReadScdbHeader(ByteReader& reader) {
  const std::string title(reader.Take(kScdbTitle.size()));
  RETURN_IF_ERROR(reader.status());
  if (title != kScdbTitle) return Error("its version, {}, is unknown", Quoted(title));
  const uint64_t slots_per_block = reader.BigEndian<uint32_t>() / sizeof(uint64_t);
  const auto most_keys = reader.BigEndian<uint64_t>();
  const uint64_t spare_blocks = reader.BigEndian<uint16_t>();
  reader.Take(kScdbHeaderSize - reader.offset());
  if (slots_per_block == 0) reader.Fail("its header is damaged");
  RETURN_IF_ERROR(reader.status());
  // No file has room for an index that is larger, so the bound only keeps the sums from wrapping.
  const uint64_t blocks =
      (std::min(most_keys, reader.size()) + slots_per_block - 1) / slots_per_block + spare_blocks;
  return kScdbHeaderSize + blocks * slots_per_block * sizeof(uint64_t);
}

// Reads the entries that the index points to, which lie from `start` to `end`.
class ScdbEntries {
 public:
  ScdbEntries(File& file, uint64_t start, uint64_t end) : file_(file), start_(start), end_(end) {}

  // An entry is its size, the key's size, the key, a deleted flag, an expiry time and the value.
  absl::Status Visit(uint64_t offset, ImportVisitor& visitor) {
    RETURN_IF_ERROR(Read(offset, sizeof(uint32_t)));
    RETURN_IF_ERROR(Read(offset, ByteReader(bytes_).BigEndian<uint32_t>()));
    ByteReader entry(bytes_);
    entry.Take(sizeof(uint32_t));
    const std::string_view key = entry.Take(entry.BigEndian<uint32_t>());
    const uint8_t deleted = entry.Byte();
    const auto seconds = entry.BigEndian<uint64_t>();
    if (offset < start_ || !entry.ok() || deleted > 1)
      return absl::DataLossError(fmt::format("the entry at offset {} is damaged", offset));
    // A key can be in the index twice, and then its first entry counts even if that is deleted.
    if (!seen_.emplace(key).second || deleted == 1) return absl::OkStatus();
    LoadedValue value{.text = std::string(entry.Take(entry.left()))};
    if (seconds != 0) value.expiry_time = 1000 * std::min<uint64_t>(seconds, INT64_MAX / 1000);
    return visitor.OnKey(0, key, value);
  }

 private:
  absl::Status Read(uint64_t offset, uint64_t size) {
    if (offset > end_ || size > end_ - offset) {
      return absl::DataLossError(
          fmt::format("it is cut short: the entry at offset {} passes its end", offset));
    }
    bytes_.resize(size);
    return file_.Read(offset, bytes_);
  }

  File& file_;
  uint64_t start_;
  uint64_t end_;
  std::string bytes_;
  StringSet seen_;
};

}  // namespace

bool StartsAsScdb(std::string_view first_bytes) { return first_bytes.starts_with("Scdb"); }

// Replaced entries stay in the file with no mark, so only the index tells which ones count.
absl::Status ReadScdb(File& file, ImportVisitor& visitor) {
  ASSIGN_OR_RETURN(const uint64_t size, file.Size());
  ByteReader index(file, size);
  ASSIGN_OR_RETURN(const uint64_t index_end, ReadScdbHeader(index));
  ScdbEntries entries(file, index_end, size);
  while (index.ok() && index.offset() < index_end) {
    const auto offset = index.BigEndian<uint64_t>();
    if (offset == 0) continue;
    RETURN_IF_ERROR(entries.Visit(offset, visitor));
    RETURN_IF_ERROR(visitor.OnProgress(index.offset(), index_end));
  }
  return index.status();
}

}  // namespace spillway
