#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <utility>

#include <absl/functional/function_ref.h>

#include "command/call.h"
#include "types/sampling.h"

// The replies that hashes, sets and sorted sets share.

namespace spillway {

// One reply of HSCAN, SSCAN or ZSCAN.
class ScanPage {
 public:
  explicit ScanPage(ScanOptions options) : options_(std::move(options)) {}
  // Parses MATCH and COUNT. Sets `has_flag` if it meets `flag`, an option of this command alone,
  // such as NOVALUES.
  static absl::StatusOr<ScanOptions> ParseOptions(const Call& call, std::string_view flag = {},
                                                  bool* has_flag = nullptr);

  // Offer adds an element to the page if its name matches the pattern.
  void Offer(std::string_view name);
  void Offer(std::string_view name, std::string_view value);

  // Calls `step`, which offers what it finds and returns the next cursor, until the page is full.
  absl::Status Reply(Call& call, uint64_t cursor, absl::FunctionRef<uint64_t(uint64_t)> step);
  // Replies with the empty page that a missing key gets.
  static absl::Status ReplyEmpty(Call& call);

 private:
  bool Take(std::string_view name);
  void Write(std::string_view element);

  ScanOptions options_;
  ByteBuffer elements_;  // buffered, since the cursor comes first but is known last
  size_t element_count_ = 0;
  size_t offered_ = 0;
};

// The reply of HRANDFIELD, SRANDMEMBER or ZRANDMEMBER with a count.
class RandomPicks {
 public:
  // Reads the count, and then `values_option` if there is one, such as WITHVALUES.
  static absl::StatusOr<RandomPicks> Parse(Call& call, std::string_view values_option = {});

  // Writes a pick's name, and returns whether the caller is to write its value next.
  bool Write(std::string_view name);

  // Writes the whole reply for a collection of `size` elements. `sample` calls Write with each
  // pick.
  absl::Status Reply(size_t size, absl::FunctionRef<void(const Sampling&)> sample);

 private:
  RandomPicks(Call& call, int64_t count, bool with_values)
      : call_(call), count_(count), with_values_(with_values) {}

  size_t ElementsFor(size_t picks) const;

  Call& call_;
  int64_t count_;  // negative if picks may repeat
  bool with_values_;
};

}  // namespace spillway
