#pragma once

#include <cstdint>
#include <exception>
#include <optional>
#include <span>
#include <string_view>

#include "base/memory/byte_buffer.h"
#include "base/status.h"

namespace spillway {

enum class Protocol : uint8_t { kResp2 = 2, kResp3 = 3 };

// What every reply method returns, so that a handler can end with `return reply.Integer(1)`.
struct Replied {
  operator absl::Status() const { return {}; }  // NOLINT(google-explicit-constructor)
};

// Appends replies to a buffer. RESP3's types fall back to their RESP2 forms as they do in Redis.
class ReplyWriter {
 public:
  ReplyWriter(ByteBuffer& out, Protocol protocol) : out_(out), protocol_(protocol) {}

  bool resp3() const { return protocol_ == Protocol::kResp3; }
  void set_protocol(Protocol protocol) { protocol_ = protocol; }
  ByteBuffer& buffer() { return out_; }

  Replied Ok() { return Raw("+OK\r\n"); }
  // Simple, Error and BigNumber turn line breaks into spaces, so that no text can forge a reply.
  Replied Simple(std::string_view text) { return Line('+', text); }
  Replied Error(std::string_view code_and_message) { return Line('-', code_and_message); }
  Replied BigNumber(std::string_view digits);

  Replied Null() { return Raw(resp3() ? "_\r\n" : "$-1\r\n"); }
  Replied NullArray() { return Raw(resp3() ? "_\r\n" : "*-1\r\n"); }
  template <std::integral Number>
  Replied Integer(Number value) {
    return Header(':', static_cast<int64_t>(value));
  }
  Replied Double(double value);
  Replied Bulk(std::string_view bytes);
  Replied BulkOrNull(std::optional<std::string_view> bytes) {
    return bytes ? Bulk(*bytes) : Null();
  }
  // Text for people, which redis-cli prints without quoting. `format` is cut or padded to three
  // bytes.
  Replied Verbatim(std::string_view text, std::string_view format = "txt");

  // After an aggregate's header the caller writes its elements: for a map, `pairs` keys and values.
  Replied Array(size_t count) { return Header('*', static_cast<int64_t>(count)); }
  Replied Set(size_t count) { return Header(resp3() ? '~' : '*', static_cast<int64_t>(count)); }
  Replied Push(size_t count) { return Header(resp3() ? '>' : '*', static_cast<int64_t>(count)); }
  Replied Map(size_t pairs) {
    return resp3() ? Header('%', static_cast<int64_t>(pairs)) : Array(2 * pairs);
  }

  template <typename Strings>
  Replied BulkArray(const Strings& strings) {
    Array(strings.size());
    for (const auto& bytes : strings) Bulk(bytes);
    return {};
  }

  // For an aggregate whose length is known only afterwards: take the position, write the elements,
  // then put the header in front of them.
  size_t position() const { return out_.size(); }
  Replied ArrayAt(size_t position, size_t count) { return HeaderAt(position, '*', count); }
  Replied SetAt(size_t position, size_t count) {
    return HeaderAt(position, resp3() ? '~' : '*', count);
  }
  Replied MapAt(size_t position, size_t pairs) {
    return resp3() ? HeaderAt(position, '%', pairs) : ArrayAt(position, 2 * pairs);
  }
  void RewindTo(size_t position) { out_.Truncate(position); }

 private:
  Replied Raw(std::string_view bytes) {
    out_.Append(bytes);
    return {};
  }
  Replied Line(char marker, std::string_view text);
  Replied Header(char marker, int64_t number);
  Replied HeaderAt(size_t position, char marker, size_t count);

  ByteBuffer& out_;
  Protocol protocol_;
};

// A map that counts its own pairs, and is complete when it goes out of scope:
//
//   map.Key("length").Integer(3);
class MapWriter {
 public:
  explicit MapWriter(ReplyWriter& reply) : reply_(reply), start_(reply.position()) {}
  MapWriter(const MapWriter&) = delete;
  MapWriter& operator=(const MapWriter&) = delete;
  // The destructor may throw, since the header may need memory. During an exception it writes
  // nothing, as the whole reply is discarded anyway.
  ~MapWriter() noexcept(false) {
    if (std::uncaught_exceptions() == exceptions_) reply_.MapAt(start_, pairs_);
  }

  // Writes a key. The caller then writes one value.
  ReplyWriter& Key(std::string_view name) {
    ++pairs_;
    reply_.Bulk(name);
    return reply_;
  }

 private:
  ReplyWriter& reply_;
  size_t start_;
  size_t pairs_ = 0;
  int exceptions_ = std::uncaught_exceptions();  // an embedding program may be unwinding already
};

// Writes a set of simple strings, the form in which Redis replies with flags.
inline void WriteNameSet(ReplyWriter& reply, std::span<const std::string_view> names) {
  reply.Set(names.size());
  for (const std::string_view name : names) reply.Simple(name);
}

}  // namespace spillway
