#include "base/memory/bytes.h"

#include <cstdint>

#include "base/memory/cache_line.h"

namespace spillway {

// On AMD's Zen cores `rep movsb` is eight times slower if the target lies a few bytes further into
// its page than the source does. A large value that is copied behind a short header does just that.
char* CopyLongBytes(std::string_view bytes, char* out) {
  constexpr uintptr_t kPage = 4096;
  const uintptr_t lead =
      (reinterpret_cast<uintptr_t>(out) - reinterpret_cast<uintptr_t>(bytes.data())) % kPage;
  const size_t piece = lead != 0 && lead < kCacheLineSize ? kLongestShortCopy : bytes.size();
  for (size_t done = 0; done < bytes.size(); done += piece) bytes.copy(out + done, piece, done);
  return out + bytes.size();
}

}  // namespace spillway
