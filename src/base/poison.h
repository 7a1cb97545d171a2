#pragma once

#include <cstddef>

#include <absl/base/config.h>

#ifdef ABSL_HAVE_ADDRESS_SANITIZER
#include <sanitizer/asan_interface.h>
#endif

namespace spillway {

// Lets AddressSanitizer catch a use of freed memory inside our own pools.
inline void Poison([[maybe_unused]] const void* start, [[maybe_unused]] size_t size) {
#ifdef ABSL_HAVE_ADDRESS_SANITIZER
  __asan_poison_memory_region(start, size);
#endif
}

inline void Unpoison([[maybe_unused]] const void* start, [[maybe_unused]] size_t size) {
#ifdef ABSL_HAVE_ADDRESS_SANITIZER
  __asan_unpoison_memory_region(start, size);
#endif
}

}  // namespace spillway
