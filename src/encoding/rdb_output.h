#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <utility>

#include "base/memory/byte_buffer.h"
#include "base/os/clock.h"
#include "encoding/rdb_codes.h"
#include "encoding/target_server.h"

namespace spillway {

// How an RDB file or a DUMP payload is to be written.
struct RdbStyle {
  TargetServer target;
  bool compresses = false;
};

// Appends the parts of an RDB file, or of a DUMP payload, to a buffer. It uses the plainest
// encodings, which every server repacks by its own limits.
class RdbOutput {
 public:
  static constexpr size_t kChunkSize = size_t{256} << 10;

  // If there is an `empty_buffer`, it is called whenever the buffer has reached kChunkSize.
  explicit RdbOutput(ByteBuffer& out, RdbStyle style = {},
                     std::function<void()> empty_buffer = nullptr)
      : out_(out), style_(std::move(style)), empty_buffer_(std::move(empty_buffer)) {}

  const TargetServer& target() const { return style_.target; }
  static std::string Header(int version);

  // The records of an RDB file that hold no key.
  void Field(std::string_view name, std::string_view value);
  void Library(std::string_view code);
  void Database(int db);
  // Applies to the key that follows.
  void ExpiryTime(Millis time);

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
  // Writes the size of a collection of strings, and then each string.
  template <typename Collection>
  void Strings(const Collection& strings) {
    Length(strings.size());
    strings.ForEach([this](std::string_view text) { String(text); });
  }

 private:
  bool TryInteger(std::string_view text);
  bool TryCompressed(std::string_view text);
  void Raw(std::string_view bytes);
  void EmptyIfFull() {
    if (out_.size() >= kChunkSize && empty_buffer_) empty_buffer_();
  }

  ByteBuffer& out_;
  RdbStyle style_;
  std::function<void()> empty_buffer_;
};

}  // namespace spillway
