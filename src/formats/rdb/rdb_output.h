#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "base/byte_buffer.h"
#include "engine/cold_store.h"
#include "formats/rdb/rdb_codes.h"

namespace spillway {

// Appends the parts of an RDB file, or of a DUMP payload, to a buffer. It uses the plainest
// encodings, which every server repacks by its own limits.
class RdbOutput {
 public:
  static constexpr size_t kChunkSize = size_t{256} << 10;

  // If there is an `empty_buffer`, it is called whenever the buffer has reached kChunkSize.
  explicit RdbOutput(ByteBuffer& out, std::function<void()> empty_buffer = nullptr)
      : out_(out), empty_buffer_(std::move(empty_buffer)) {}

  // The least that a reader of this value must know.
  static int VersionFor(HotValue value);
  static RdbType TypeOf(HotValue value);
  static std::string Header(int version) { return fmt::format("REDIS{:04}", version); }

  // Records of a file.
  void Field(std::string_view name, std::string_view value);
  void Library(std::string_view code);
  void Database(int db);
  void Key(std::string_view name, std::optional<Millis> deadline, HotValue value);

  // What follows a value's type.
  void Contents(HotValue value);

  template <typename Code>
  void Byte(Code code) {
    out_.Append(static_cast<char>(code));
  }
  template <typename Integer>
  void LittleEndian(Integer number) {
    out_.Append({reinterpret_cast<const char*>(&number), sizeof number});
  }
  void BigEndian(uint64_t number, int size = 8);
  void Length(uint64_t length);
  void String(std::string_view text);

 private:
  bool TryInteger(std::string_view text);
  void EmptyIfFull() {
    if (out_.size() >= kChunkSize && empty_buffer_) empty_buffer_();
  }

  ByteBuffer& out_;
  std::function<void()> empty_buffer_;
};

}  // namespace spillway
