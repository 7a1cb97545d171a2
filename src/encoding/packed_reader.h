#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "base/text/numbers.h"
#include "encoding/rdb_input.h"

namespace spillway {

enum class PackedLayout : uint8_t { kListpack, kZiplist, kZipmap, kIntset };

// Reads the items of the next string of `input`, which holds a small collection in one of Redis's
// packed layouts. Every size is checked, and damage fails `input`. Nothing else may read `input`
// meanwhile.
class PackedReader {
 public:
  PackedReader(RdbInput& input, PackedLayout layout);

  // Whether there is another item. At the end it also checks the count in the header.
  bool More();
  // Valid while this is the latest item or one of the two before it.
  std::string_view Next();
  int64_t NextInteger();

 private:
  std::string_view NextOfListpack();
  void TakeBackLink(uint64_t item_size);
  std::string_view NextOfZiplist();
  std::string_view NextOfZipmap();
  // A signed, little-endian integer of this many bytes.
  std::string_view TakeInteger(size_t size);
  std::string_view TextOf(int64_t number);
  void Require(bool holds);

  RdbInput& input_;
  PackedLayout layout_;
  ByteReader bytes_;
  std::optional<uint64_t> expected_;  // none if the header could not hold the count
  uint64_t count_ = 0;
  size_t integer_size_ = 0;  // of an intset
  std::array<NumberText, 3> numbers_;
};

}  // namespace spillway
