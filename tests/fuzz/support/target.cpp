#include "support/target.h"

#include <algorithm>
#include <cstdio>
#include <cstdlib>

#include <absl/strings/str_split.h>
#include <fmt/format.h>

#include "base/text/text.h"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name.
extern "C" size_t LLVMFuzzerMutate(uint8_t* data, size_t size, size_t max_size);

namespace spillway::fuzz {

std::string MutateBytes(std::string bytes, size_t most_growth) {
  const size_t size = bytes.size();
  if (size + most_growth == 0) return bytes;
  bytes.resize(size + most_growth);
  bytes.resize(LLVMFuzzerMutate(reinterpret_cast<uint8_t*>(bytes.data()), size, bytes.size()));
  return bytes;
}

void Fail(std::string_view what) {
  fmt::print(stderr, "A property does not hold: {}\n", what);
  std::abort();
}

void RequireOk(const absl::Status& status, std::string_view what) {
  Require(status.ok(), "{}: {}", what, Quoted(Message(status)));
}

void RequireSame(std::string_view actual, std::string_view expected, std::string_view what) {
  if (actual == expected) return;
  constexpr size_t kShownAround = 150;
  const size_t same = std::ranges::mismatch(actual, expected).in1 - actual.begin();
  const size_t start = same - std::min(same, kShownAround);
  Fail(fmt::format("{}, from byte {}:\n  actual:   {}\n  expected: {}", what, start,
                   Quoted(actual.substr(start, 2 * kShownAround)),
                   Quoted(expected.substr(start, 2 * kShownAround))));
}

uint8_t TakeByte(std::string_view& input) {
  return input.empty() ? 0 : static_cast<uint8_t>(std::exchange(input, input.substr(1)).front());
}

Texts SplitAt(std::string_view text, char separator) {
  return absl::StrSplit(std::string(text), separator);
}

Texts WordsOf(std::string_view line) { return SplitWords(line).value_or(Texts()); }

std::string Join(const Texts& parts, std::string_view separator) {
  return fmt::format("{}", fmt::join(parts, separator));
}

}  // namespace spillway::fuzz
