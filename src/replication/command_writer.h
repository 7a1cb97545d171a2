#pragma once

#include <concepts>
#include <string_view>

#include "base/numbers.h"
#include "resp/reply_writer.h"
#include "types/stream/stream_id.h"

namespace spillway {

// Appends commands to a buffer, as a client sends them.
class CommandWriter {
 public:
  explicit CommandWriter(ByteBuffer& out) : out_(out, Protocol::kResp2) {}

  template <typename... Words>
  void Write(const Words&... words) {
    Begin(sizeof...(words));
    Add(words...);
  }

  // For a command whose length is not fixed.
  void Begin(size_t words) {
    out_.Array(words);
    ++count_;
  }
  template <typename... Words>
  void Add(const Words&... words) {
    (Put(words), ...);
  }
  // For one whose length is known only afterwards: its words are added first.
  size_t position() const { return out_.position(); }
  void BeginAt(size_t position, size_t words) {
    out_.ArrayAt(position, words);
    ++count_;
  }

  size_t count() const { return count_; }

 private:
  void Put(std::string_view word) { out_.Bulk(word); }
  void Put(double number) { out_.Bulk(NumberText(number).view()); }
  void Put(StreamId id) { out_.Bulk(StreamIdText(id).view()); }
  template <std::integral Number>
  void Put(Number number) {
    using Wide = std::conditional_t<std::is_signed_v<Number>, int64_t, uint64_t>;
    out_.Bulk(NumberText(Wide{number}).view());
  }

  ReplyWriter out_;
  size_t count_ = 0;
};

}  // namespace spillway
