#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "base/heap.h"

namespace spillway {

// Ordered by name, as XINFO lists them. Elements never move, so they can point to each other.
template <typename Named>
using NameIndex = std::map<std::string, Named, std::less<>>;

// The heap memory that an element of a NameIndex takes.
template <typename Named>
size_t NameIndexBytes(std::string_view name) {
  constexpr size_t kTreeLinks = 4 * sizeof(void*);
  const bool inline_name = name.size() <= std::string().capacity();
  return HeapBytes(kTreeLinks + sizeof(typename NameIndex<Named>::value_type)) +
         (inline_name ? 0 : HeapBytes(name.size() + 1));
}

}  // namespace spillway
