#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "base/memory/heap.h"

namespace spillway {

// A map of groups, consumers or producers, ordered by name as XINFO lists them. Elements never
// move, so they can point to each other.
template <typename Named>
using NameIndex = std::map<std::string, Named, std::less<>>;

// The heap memory that an element of a std::map takes by itself.
template <typename Map>
constexpr size_t MapNodeBytes() {
  constexpr size_t kTreeLinks = 4 * sizeof(void*);
  return HeapBytes(kTreeLinks + sizeof(typename Map::value_type));
}

// The heap memory that a std::string of this text takes.
inline size_t StringHeapBytes(std::string_view text) {
  return text.size() <= std::string().capacity() ? 0 : HeapBytes(text.size() + 1);
}

// The heap memory that an element of a NameIndex takes.
template <typename Named>
size_t NameIndexBytes(std::string_view name) {
  return MapNodeBytes<NameIndex<Named>>() + StringHeapBytes(name);
}

}  // namespace spillway
