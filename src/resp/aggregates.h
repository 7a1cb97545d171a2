#pragma once

#include <exception>
#include <span>
#include <string_view>

#include "resp/reply_writer.h"

namespace spillway {

// A map that counts its own pairs, and is complete when it goes out of scope:
//
//   map.Key("length").Integer(3);
class MapWriter {
 public:
  explicit MapWriter(ReplyWriter& reply) : reply_(reply), start_(reply.position()) {}
  MapWriter(const MapWriter&) = delete;
  MapWriter& operator=(const MapWriter&) = delete;
  // The header may need memory. After an exception, the whole reply is taken back anyway.
  ~MapWriter() noexcept(false) {
    if (std::uncaught_exceptions() == exceptions_) reply_.MapAt(start_, pairs_);
  }

  // The caller then writes one value.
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

// The form in which Redis gives flags.
inline void WriteNameSet(ReplyWriter& reply, std::span<const std::string_view> names) {
  reply.Set(names.size());
  for (const std::string_view name : names) reply.Simple(name);
}

}  // namespace spillway
