#include "types/hash/field_node.h"

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "base/copy_bytes.h"
#include "base/heap.h"
#include "base/sized_string.h"

namespace spillway {

FieldNode FieldNode::Make(std::string_view name, std::string_view value, bool timed) {
  const uint64_t header = 2 * name.size() + (timed ? 1 : 0);
  const size_t size = VarintSize(header) + name.size() + SizedLength(value);
  FieldNode node;
  node.block_ = static_cast<char*>(HeapAllocate(BlockSize(size, timed)));
  PutSized(CopyBytes(name, PutVarint(node.block_, header)), value);
  return node;
}

uint32_t& FieldNode::heap_position() const {
  return *reinterpret_cast<uint32_t*>(block_ + block_size() - sizeof(uint32_t));
}

void FieldNode::SetValue(std::string_view replacement) {
  if (const std::string_view old = value(); old.size() == replacement.size()) {
    std::copy(replacement.begin(), replacement.end(), block_ + (old.data() - block_));
    return;
  }
  const FieldNode resized = Make(name(), replacement, timed());
  if (timed()) resized.heap_position() = heap_position();
  std::free(std::exchange(block_, resized.block_));
}

void FieldNode::SetTimed(bool timed) {
  block_ = static_cast<char*>(HeapReallocate(block_, BlockSize(text_size(), timed)));
  *block_ = static_cast<char>((*block_ & ~1) | (timed ? 1 : 0));
}

}  // namespace spillway
