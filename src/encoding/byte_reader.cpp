#include "encoding/byte_reader.h"

#include <isa-l/crc64.h>

#include <algorithm>
#include <utility>

namespace spillway {

// The library inverts the value on the way in and out, and RDB does not.
uint64_t JonesCrc(std::string_view bytes, uint64_t crc) {
  return ~crc64_jones_refl(~crc, reinterpret_cast<const unsigned char*>(bytes.data()),
                           bytes.size());
}

std::string_view ByteReader::Peek(uint64_t count) {
  const std::string_view bytes = Take(ok() ? std::min(count, left()) : 0);
  used_ -= bytes.size();
  return bytes;
}

void ByteReader::Fail(std::string_view cause) {
  Fail(absl::DataLossError(fmt::format("{}, at offset {}", cause, offset())));
}

void ByteReader::Fail(const absl::Status& why) {
  status_.Update(why);
  if (!ok()) window_ = window_.substr(0, used_);
}

bool ByteReader::Refill(uint64_t count) {
  constexpr uint64_t kUsualRead = uint64_t{256} << 10;
  if (ok() && count > left()) {
    cut_short_ = true;
    Fail(absl::DataLossError(fmt::format("it is cut short: it ends at offset {}", size_)));
  }
  if (!ok()) return false;

  crc_ = Crc();
  window_offset_ += used_;
  buffer_.DropFront(std::exchange(used_, 0));
  const uint64_t more = std::min(std::max(count, kUsualRead), left()) - buffer_.size();
  char* const room = buffer_.Reserve(more);
  const absl::Status read = file_->Read(window_offset_ + buffer_.size(), {room, more});
  buffer_.ExtendTo(room + more);
  window_ = buffer_.view();
  Fail(read);
  return ok();
}

}  // namespace spillway
