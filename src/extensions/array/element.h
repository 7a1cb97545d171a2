#pragma once

#include <bit>
#include <cstdint>
#include <cstdlib>
#include <string_view>
#include <utility>

#include "base/memory/bytes.h"
#include "base/memory/freeing_pace.h"
#include "base/memory/heap.h"
#include "base/text/varint.h"

namespace spillway::arrays {

// One slot of an array, in eight bytes: vacant, a string of up to seven bytes, or a pointer to a
// longer one.
class Element {
 public:
  Element() = default;
  explicit Element(std::string_view text) {
    if (text.size() < sizeof word_) {
      word_ = text.size() << 1 | kInline;
      CopyBytes(text, reinterpret_cast<char*>(&word_) + 1);
    } else {
      auto* const block = static_cast<char*>(HeapAllocate(SizedLength(text)));
      PutSized(block, text);
      word_ = reinterpret_cast<uintptr_t>(block);
    }
  }
  Element(const Element& other) : Element(other.vacant() ? Element() : Element(other.text())) {}
  Element(Element&& other) noexcept : word_(std::exchange(other.word_, 0)) {}
  Element& operator=(Element other) noexcept {
    std::swap(word_, other.word_);
    return *this;
  }
  ~Element() {
    if (!on_heap()) return;
    FreeingPace::CountBlock(heap_bytes());
    std::free(reinterpret_cast<void*>(word_));
  }

  bool vacant() const { return word_ == 0; }
  // The element must not be vacant. The view is valid until the element changes or moves.
  std::string_view text() const {
    if (!on_heap()) return {reinterpret_cast<const char*>(&word_) + 1, (word_ & 0xff) >> 1};
    const auto* block = reinterpret_cast<const char*>(word_);
    return GetSized(block);
  }
  size_t heap_bytes() const { return on_heap() ? HeapBytes(SizedLength(text())) : 0; }

 private:
  // No pointer has this bit. The rest of the first byte is then the size of the text after it.
  static constexpr uintptr_t kInline = 1;
  static_assert(std::endian::native == std::endian::little);

  bool on_heap() const { return !vacant() && (word_ & kInline) == 0; }

  uintptr_t word_ = 0;
};

}  // namespace spillway::arrays
