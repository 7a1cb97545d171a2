#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "base/memory/byte_buffer.h"

namespace spillway::load {

// Numbers have a fixed width, so a request is its template with a few bytes overwritten. With
// "key:" before it, a number makes a 16-byte key.
inline constexpr size_t kNumberDigits = 12;

void PutNumber(char* out, uint64_t number);

// What follows the item's number in every value. It does not compress.
std::string ValueFiller(size_t value_bytes);

// The numbers that one request may hold.
struct Numbers {
  uint64_t item;
  uint64_t group;
  uint64_t random;
};

// A request in RESP, with holes for numbers.
class RequestTemplate {
 public:
  RequestTemplate(std::span<const std::string> words, size_t value_bytes);

  // If so, AppendTo leaves that last word to the caller.
  bool ends_with_varied() const { return ends_with_varied_; }
  void AppendTo(ByteBuffer& out, const Numbers& numbers) const;

 private:
  struct Hole {
    size_t offset;
    uint64_t Numbers::* number;
  };

  void AddWord(std::string word, size_t value_bytes);

  std::string bytes_;
  std::vector<Hole> holes_;
  bool ends_with_varied_;
};

}  // namespace spillway::load
