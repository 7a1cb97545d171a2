#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "base/status.h"
#include "types/hyperloglog/registers.h"
#include "types/hyperloglog/sparse.h"

namespace spillway {

// A string that estimates how many distinct elements it has seen, byte for byte as Redis keeps it:
//
//   "HYLL"     4 bytes
//   form       1 byte: 0 for dense (registers.h), 1 for sparse (sparse.h)
//   unused     3 bytes
//   estimate   8 bytes, little-endian; the highest bit says that it is stale
//   registers
//
// It reads the string that it was opened on, and copies it at the first change; so the stored value
// stays whole when an operation fails. Clients can store any bytes, and none are trusted.
class HyperLogLog {
 public:
  // Makes an empty HyperLogLog.
  HyperLogLog();
  // Checks the header. Damage to the runs shows when they are read.
  static absl::StatusOr<HyperLogLog> Open(std::string_view bytes);

  std::string_view bytes() const { return copy_.empty() ? original_ : copy_; }
  // Whether bytes() has to be stored.
  bool changed() const { return !copy_.empty(); }
  bool is_dense() const;

  // Add and Absorb convert to the dense form rather than grow past `sparse_max_bytes`.
  absl::Status Add(std::string_view element, size_t sparse_max_bytes);
  absl::Status Absorb(const hll::Registers& registers, size_t sparse_max_bytes);
  absl::Status MakeDense();

  // Raises each of `registers` to its rank here.
  absl::Status MergeInto(hll::Registers& registers) const;
  // Refreshes the estimate in the header if it is stale.
  absl::StatusOr<int64_t> Count();
  // The sparse form's runs, as PFDEBUG DECODE prints them.
  std::string DescribeRuns() const;

 private:
  explicit HyperLogLog(std::string_view bytes) : original_(bytes) {}

  std::string_view body() const;
  std::string& Writable();
  void MarkStale();
  absl::Status Raise(hll::Observation observation, size_t sparse_max_bytes);
  void RaiseDense(hll::Observation observation);

  std::string_view original_;
  std::string copy_;
  hll::RunStart hint_;
};

}  // namespace spillway
