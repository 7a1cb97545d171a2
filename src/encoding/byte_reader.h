#pragma once

#include <concepts>
#include <cstdint>
#include <string_view>

#include "base/memory/byte_buffer.h"
#include "base/memory/bytes.h"
#include "base/os/file_system.h"

namespace spillway {

// CRC-64 with the Jones polynomial, as in RDB files. `crc` is that of the bytes before these.
uint64_t JonesCrc(std::string_view bytes, uint64_t crc = 0);

// Reads a file, or bytes in memory, from front to back. The first failure is kept, and from then on
// every read returns nothing or zero. So a parser checks for failure only where it loops or acts.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : size_(bytes.size()), window_(bytes) {}
  ByteReader(File& file, uint64_t size) : file_(&file), size_(size) {}

  // Valid until the next read.
  std::string_view Take(uint64_t count) {
    if (count > window_.size() - used_ && !Refill(count)) [[unlikely]]
      return {};
    used_ += count;
    return {window_.data() + used_ - count, count};
  }
  // Up to `count` bytes, which stay unread.
  std::string_view Peek(uint64_t count);
  uint8_t Byte() { return LittleEndian<uint8_t>(); }
  template <std::unsigned_integral T>
  T LittleEndian() {
    const std::string_view bytes = Take(sizeof(T));
    return bytes.empty() ? 0 : LoadLittleEndian<T>(bytes.data());
  }
  template <std::unsigned_integral T>
  T BigEndian() {
    T value = 0;
    for (const char byte : Take(sizeof(T)))
      value = static_cast<T>(value << 8 | static_cast<uint8_t>(byte));
    return value;
  }

  uint64_t offset() const { return window_offset_ + used_; }
  uint64_t size() const { return size_; }
  uint64_t left() const { return size_ - offset(); }
  // The checksum of all the bytes that have been read.
  uint64_t Crc() const { return JonesCrc(window_.substr(0, used_), crc_); }

  bool ok() const { return status_.ok(); }
  const absl::Status& status() const { return status_; }
  // Whether the failure is a read past the end.
  bool cut_short() const { return cut_short_; }
  // Reports damage. The message gets the offset that has been reached.
  void Fail(std::string_view cause);
  void Fail(const absl::Status& why);

 private:
  bool Refill(uint64_t count);

  File* file_ = nullptr;
  uint64_t size_;
  ByteBuffer buffer_;
  std::string_view window_;
  uint64_t window_offset_ = 0;
  size_t used_ = 0;   // of the window
  uint64_t crc_ = 0;  // of what precedes it
  absl::Status status_;
  bool cut_short_ = false;
};

}  // namespace spillway
