#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "base/memory/byte_buffer.h"
#include "engine/tiers/cold_store.h"
#include "formats/import_visitor.h"
#include "formats/rdb/rdb_codes.h"
#include "formats/rdb/target_server.h"

namespace spillway {

// The choices that a writer has.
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
  // Whether it is worth finding out the target for this value.
  static bool DependsOnTarget(HotValue value);
  // The least that a reader of this value must know. It may be more than an old target does.
  int VersionFor(HotValue value) const;
  RdbType TypeOf(HotValue value) const;
  static std::string Header(int version);

  // Records of a file.
  void Field(std::string_view name, std::string_view value);
  void Library(std::string_view code);
  void Database(int db);
  // These two describe the key that follows.
  void ExpiryTime(Millis time);
  void Usage(KeyUsage usage);
  void Key(std::string_view name, HotValue value);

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
