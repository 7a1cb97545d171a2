#pragma once

#include <cstdint>
#include <string_view>

#include "base/memory/byte_buffer.h"
#include "encoding/packed_codes.h"

namespace spillway {

// Builds Redis's listpacks, one after another.
class ListpackWriter {
 public:
  explicit ListpackWriter(listpack::BackLinks back_links) : back_links_(back_links) {}

  // Whether `text` is written the same in both forms, so that every server reads it right.
  static bool IsPortable(std::string_view text);

  void Start();
  void Add(int64_t number);
  void Add(std::string_view text);
  // Valid until the next Start.
  std::string_view Finish();

 private:
  void AppendByte(uint64_t byte) { bytes_.Append(static_cast<char>(byte)); }
  void AppendLittleEndian(uint64_t number, size_t size);
  void EndItem(size_t start);

  listpack::BackLinks back_links_;
  ByteBuffer bytes_;
  uint64_t count_ = 0;
};

}  // namespace spillway
