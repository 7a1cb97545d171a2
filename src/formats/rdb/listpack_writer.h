#pragma once

#include <cstdint>
#include <string_view>

#include "base/byte_buffer.h"

namespace spillway {

// Each item of a listpack is followed by its size, in this many bytes.
constexpr size_t ListpackBackLinkSize(uint64_t item_size) {
  if (item_size < 128) return 1;
  size_t size = 2;
  while (size < 5 && item_size >= (uint64_t{1} << 7 * size) - 1) ++size;
  return size;
}

// Builds Redis's listpacks, one after another.
class ListpackWriter {
 public:
  void Start();
  void Add(int64_t number);
  void Add(std::string_view text);
  // Valid until the next Start.
  std::string_view Finish();

 private:
  void AppendLittleEndian(uint64_t number, size_t size);
  void EndItem(size_t start);

  ByteBuffer bytes_;
  uint64_t count_ = 0;
};

}  // namespace spillway
