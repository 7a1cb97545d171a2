#pragma once

#include <cstdint>
#include <string_view>

#include "base/byte_buffer.h"

namespace spillway {

// Builds Redis's listpacks, one after another.
class ListpackWriter {
 public:
  void Start();
  void Add(int64_t number);
  void Add(std::string_view text);
  // Valid until the next Start.
  std::string_view Finish();

 private:
  void AppendByte(uint64_t byte) { bytes_.Append(static_cast<char>(byte)); }
  void AppendLittleEndian(uint64_t number, size_t size);
  void EndItem(size_t start);

  ByteBuffer bytes_;
  uint64_t count_ = 0;
};

}  // namespace spillway
