#pragma once

#include <cstdint>
#include <forward_list>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"

namespace spillway {

// A request's words; the first is the command's name.
using Args = std::span<const std::string_view>;

inline size_t TotalBytes(Args args) {
  size_t bytes = 0;
  for (const std::string_view word : args) bytes += word.size();
  return bytes;
}

// Requests parsed from one stretch of input. Their arguments are views into that input.
class RequestBatch {
 public:
  size_t size() const { return requests_.size(); }
  Args args(size_t request) const {
    return Args(words_).subspan(requests_[request].first_word, requests_[request].word_count);
  }
  // How much of the input is used up once this request has run.
  size_t end_of(size_t request) const { return requests_[request].end; }
  // How much of the input the whole batch uses up, with any empty requests that follow it.
  size_t consumed() const { return consumed_; }

 private:
  friend class RequestParser;

  struct Extent {
    size_t first_word;
    size_t word_count;
    size_t end;
  };

  void Clear();

  std::vector<std::string_view> words_;
  std::vector<Extent> requests_;
  std::forward_list<std::vector<std::string>> unescaped_;  // the words of inline requests
  size_t consumed_ = 0;
};

struct RequestLimits {
  size_t max_requests = 64;  // per batch
  int64_t max_bulk_size = int64_t{512} << 20;
  bool authenticated = true;  // unauthenticated clients may send only small requests
};

// Parses one connection's RESP arrays and inline commands. It stores nothing for a length that is
// merely announced, and scans a request only twice in all, however many pieces it arrives in.
class RequestParser {
 public:
  // Fills `batch` with the complete requests at the front of `input`. The next call's input starts
  // at the batch's consumed(), or at an end_of() after a Reset. A protocol error is returned along
  // with the requests that came before it.
  absl::Status Parse(std::string_view input, const RequestLimits& limits, RequestBatch& batch);

  void Reset() { partial_ = {}; }

 private:
  enum class Progress : uint8_t { kComplete, kIncomplete, kInvalid };

  // How far an unfinished array has been checked, counted from its first byte.
  struct Partial {
    size_t checked = 0;
    int64_t bulks_left = 0;
  };

  class Scanner;

  Partial partial_;
};

}  // namespace spillway
