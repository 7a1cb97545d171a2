#include "resp/request_parser.h"

#include <limits>
#include <optional>

#include "base/text/numbers.h"
#include "base/text/text.h"

namespace spillway {
namespace {

constexpr size_t kMaxLineSize = size_t{64} << 10;
constexpr int64_t kMaxWords = std::numeric_limits<int32_t>::max();
constexpr int64_t kMaxUnauthenticatedWords = 10;
constexpr int64_t kMaxUnauthenticatedBulkSize = 16384;
constexpr size_t kWordCapacityKept = 4096;

// Nearly every length has one or two digits.
constexpr int kLongestShortLine = sizeof "$99\r\n" - 1;
constexpr int64_t kLongestShortBulk = 99;

struct ShortLength {
  int64_t value = 0;
  int64_t line_size = 0;  // zero if the line is of another form
};

inline ShortLength ReadShortLength(const char* line) {
  const auto first = static_cast<uint8_t>(line[1] - '0');
  const auto second = static_cast<uint8_t>(line[2] - '0');
  if (first <= 9 && line[2] == '\r') return {first, 4};
  if (first >= 1 && first <= 9 && second <= 9 && line[3] == '\r') return {first * 10 + second, 5};
  return {};
}

}  // namespace

void RequestBatch::Clear() {
  if (words_.capacity() > kWordCapacityKept) words_ = std::vector<std::string_view>();
  words_.clear();
  requests_.clear();
  unescaped_.clear();
  consumed_ = 0;
}

// A cursor over the input, which lives for one call of Parse.
class RequestParser::Scanner {
 public:
  Scanner(std::string_view input, const RequestLimits& limits, RequestBatch& batch)
      : input_(input), limits_(limits), batch_(batch) {}

  const absl::Status& error() const { return error_; }
  bool at_end() const { return at_ == input_.size(); }

  // Checks what has arrived of an unfinished array since last time, then returns to its start.
  Progress Resume(Partial& partial) {
    at_ = partial.checked;
    const Progress progress = Bulks(partial.bulks_left, [](std::string_view) {});
    partial.checked = progress == Progress::kComplete ? 0 : at_;
    at_ = 0;
    return progress;
  }

  Progress Request(Partial& partial) {
    const size_t first_word = batch_.words_.size();
    const Progress progress = input_[at_] == '*' ? Array(partial) : Inline();
    if (progress != Progress::kComplete) return progress;
    if (const size_t count = batch_.words_.size() - first_word; count > 0) {
      batch_.requests_.push_back({first_word, count, at_});
    }
    batch_.consumed_ = at_;
    return progress;
  }

 private:
  Progress Array(Partial& partial) {
    const size_t start = at_;
    int64_t count = 0;
    if (const Progress line =
            Length(count, "too big mbulk count string", "invalid multibulk length");
        line != Progress::kComplete) {
      return line;
    }
    if (count > kMaxWords) return Fail("invalid multibulk length");
    if (count > kMaxUnauthenticatedWords && !limits_.authenticated) {
      return Fail("unauthenticated multibulk length");
    }
    if (limits_.max_bulk_size >= kLongestShortBulk) [[likely]]
      count = TakeShortBulks(count);
    if (count <= 0) [[likely]]
      return Progress::kComplete;
    const Progress progress =
        Bulks(count, [this](std::string_view word) { batch_.words_.push_back(word); });
    if (progress == Progress::kIncomplete) partial = {.checked = at_ - start, .bulks_left = count};
    return progress;
  }

  // The fast path for bulk strings of up to 99 bytes, which are all that most requests have. The
  // loop stays in registers. Returns how many bulk strings are left.
  int64_t TakeShortBulks(int64_t left) {
    const char* at = input_.data() + at_;
    const char* const end = input_.data() + input_.size();
    for (; left > 0 && end - at >= kLongestShortLine && *at == '$'; --left) {
      const ShortLength length = ReadShortLength(at);
      if (length.line_size == 0 || end - at < length.line_size + length.value + 2) break;
      batch_.words_.emplace_back(at + length.line_size, static_cast<size_t>(length.value));
      at += length.line_size + length.value + 2;
    }
    at_ = at - input_.data();
    return left;
  }

  // Stops at the start of the first bulk string that has not arrived whole.
  template <typename Keep>
  [[gnu::noinline]] Progress Bulks(int64_t& left, Keep keep) {
    for (; left > 0; --left) {
      const size_t start = at_;
      if (at_end()) return Progress::kIncomplete;
      if (input_[at_] != '$') [[unlikely]]
        return NotABulk();
      int64_t size = 0;
      if (const Progress line = Length(size, "too big bulk count string", "invalid bulk length");
          line != Progress::kComplete) {
        return line;
      }
      if (size < 0 || size > limits_.max_bulk_size) return Fail("invalid bulk length");
      if (size > kMaxUnauthenticatedBulkSize && !limits_.authenticated) {
        return Fail("unauthenticated bulk length");
      }
      if (input_.size() - at_ < static_cast<size_t>(size) + 2) {
        at_ = start;
        return Progress::kIncomplete;
      }
      keep({input_.data() + at_, static_cast<size_t>(size)});
      at_ += size + 2;
    }
    return Progress::kComplete;
  }

  // Reads a marker, a number and a line end.
  Progress Length(int64_t& length, std::string_view too_long, std::string_view invalid) {
    if (input_.size() - at_ >= kLongestShortLine) {
      if (const ShortLength found = ReadShortLength(&input_[at_]); found.line_size != 0) {
        length = found.value;
        at_ += found.line_size;
        return Progress::kComplete;
      }
    }
    return AnyLength(length, too_long, invalid);
  }

  [[gnu::noinline]] Progress AnyLength(int64_t& length, std::string_view too_long,
                                       std::string_view invalid) {
    const size_t end = input_.find('\r', at_);
    if (end == std::string_view::npos) return AwaitLineEnd(too_long);
    if (end + 1 == input_.size()) return Progress::kIncomplete;
    const std::optional<int64_t> number = ParseInteger(input_.substr(at_ + 1, end - at_ - 1));
    if (!number) return Fail(invalid);
    length = *number;
    at_ = end + 2;
    return Progress::kComplete;
  }

  [[gnu::cold]] Progress NotABulk() {
    if (input_.find('\r', at_) == std::string_view::npos) {
      return AwaitLineEnd("too big bulk count string");
    }
    return Fail(fmt::format("expected '$', got '{}'", input_[at_]));
  }

  [[gnu::noinline]] Progress Inline() {
    const size_t end = input_.find('\n', at_);
    if (end == std::string_view::npos) return AwaitLineEnd("too big inline request");
    std::optional<std::vector<std::string>> words = SplitWords(input_.substr(at_, end - at_));
    if (!words) return Fail("unbalanced quotes in request");
    at_ = end + 1;
    // Empty lines do not count towards a batch's limit, so they must take no memory.
    if (words->empty()) return Progress::kComplete;
    const std::vector<std::string>& kept = batch_.unescaped_.emplace_front(*std::move(words));
    batch_.words_.insert(batch_.words_.end(), kept.begin(), kept.end());
    return Progress::kComplete;
  }

  Progress AwaitLineEnd(std::string_view too_long) {
    return input_.size() - at_ > kMaxLineSize ? Fail(too_long) : Progress::kIncomplete;
  }

  [[gnu::cold]] Progress Fail(std::string_view cause) {
    error_ = Error("ERR Protocol error: {}", cause);
    return Progress::kInvalid;
  }

  std::string_view input_;
  size_t at_ = 0;
  const RequestLimits& limits_;
  RequestBatch& batch_;
  absl::Status error_;
};

absl::Status RequestParser::Parse(std::string_view input, const RequestLimits& limits,
                                  RequestBatch& batch) {
  batch.Clear();
  Scanner scanner(input, limits, batch);
  Progress progress = partial_.checked == 0 ? Progress::kComplete : scanner.Resume(partial_);
  while (progress == Progress::kComplete && !scanner.at_end() &&
         batch.size() < limits.max_requests) {
    progress = scanner.Request(partial_);
  }
  return scanner.error();
}

}  // namespace spillway
