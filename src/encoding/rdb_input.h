#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include "base/text/numbers.h"
#include "encoding/byte_reader.h"

namespace spillway {

// Reads the lengths and strings of an RDB file or a DUMP payload. Failures are kept in the
// ByteReader.
class RdbInput {
 public:
  // `most_growth` bounds the bytes that compression and shared names may add in all.
  RdbInput(ByteReader& reader, int version, uint64_t most_growth = UINT64_MAX)
      : reader_(reader), version_(version), most_growth_(most_growth) {}

  ByteReader& bytes() { return reader_; }
  int version() const { return version_; }
  bool ok() const { return reader_.ok(); }
  // Fails the input with the message `otherwise`, unless `holds`.
  void Require(bool holds, std::string_view otherwise) {
    if (!holds) [[unlikely]]
      reader_.Fail(otherwise);
  }

  uint64_t Length() { return LengthAfter(reader_.Byte()); }
  // Valid until the next read.
  std::string_view String();
  // Returns the size of the next string, without expanding it.
  uint64_t SkipString();
  int64_t Time() { return static_cast<int64_t>(reader_.LittleEndian<uint64_t>()); }
  // Counts bytes that decoding adds, and fails once they pass `most_growth`.
  void NoteGrowth(uint64_t bytes);

  // Whether a listpack has shown that its writer pads back links.
  bool saw_padded_link() const { return saw_padded_link_; }
  void NotePaddedLink() { saw_padded_link_ = true; }

 private:
  uint64_t LengthAfter(uint8_t first);
  std::string_view TextOf(int64_t number);
  std::string_view Decompress();

  ByteReader& reader_;
  int version_;
  uint64_t most_growth_;
  bool saw_padded_link_ = false;
  NumberText number_;
  ByteBuffer expanded_;
};

// Reads a collection that is stored as a count and then strings. It has the interface of
// PackedReader, so that one function can load a collection from either.
class PlainItems {
 public:
  explicit PlainItems(RdbInput& input) : input_(input), left_(input.Length()) {}

  // Call it once for each element, which may consist of several strings.
  bool More() { return input_.ok() && left_-- > 0; }
  // The result stays valid during the next call, but not the one after.
  std::string_view Next() { return texts_[++taken_ % texts_.size()].assign(input_.String()); }

 private:
  RdbInput& input_;
  uint64_t left_;
  size_t taken_ = 0;
  std::array<std::string, 2> texts_;
};

}  // namespace spillway
