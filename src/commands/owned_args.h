#pragma once

#include <string_view>
#include <vector>

#include "base/copy_bytes.h"
#include "resp/request_parser.h"

namespace spillway {

// A copy of a request's words, for one that runs after its read buffer has been used again.
class OwnedArgs {
 public:
  OwnedArgs() = default;
  explicit OwnedArgs(Args args) {
    bytes_.resize(TotalBytes(args));
    words_.reserve(args.size());
    char* next = bytes_.data();
    for (const std::string_view word : args) {
      words_.emplace_back(next, word.size());
      next = CopyBytes(word, next);
    }
  }
  OwnedArgs(OwnedArgs&&) = default;
  OwnedArgs& operator=(OwnedArgs&&) = default;
  ~OwnedArgs() = default;

  Args args() const { return words_; }
  size_t bytes() const { return bytes_.size() + words_.size() * sizeof(std::string_view); }

 private:
  std::vector<char> bytes_;
  std::vector<std::string_view> words_;
};

}  // namespace spillway
