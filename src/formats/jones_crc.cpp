#include "formats/jones_crc.h"

#include <isa-l/crc64.h>

namespace spillway {

// The library inverts the value on the way in and out, and RDB does not.
uint64_t JonesCrc(std::string_view bytes, uint64_t crc) {
  return ~crc64_jones_refl(~crc, reinterpret_cast<const unsigned char*>(bytes.data()),
                           bytes.size());
}

}  // namespace spillway
