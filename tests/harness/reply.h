#pragma once

#include <cstdint>
#include <iosfwd>
#include <string>
#include <string_view>
#include <vector>

namespace spillway::compat {

// A RESP2 or RESP3 reply that keeps all that was on the wire. It equals its printed form:
//
//   +OK   -ERR text   :1   ,1.5   #t   (12345   _        one-line types, as sent
//   'bulk\r\n\x00'   ='txt:verbatim'                     strings
//   nil   nil-array                                      RESP2's two nulls
//   [:1, 'a']   ~['set']   >['push']   {'key': :1}       aggregates
//
// So a test reads: CHECK(client("MGET a b") == "['1', nil]").
struct Reply {
  char type = '_';               // the first byte on the wire
  bool negative_length = false;  // RESP2's nulls
  std::string text;
  std::vector<Reply> elements;  // a map's keys and values alternate

  bool is_error() const { return type == '-'; }
  bool is_null() const { return type == '_' || negative_length; }
  // These throw if the reply has no such part.
  int64_t integer() const;
  const Reply& operator[](size_t index) const;
  // The value after `name` in a map, or in an array of names and values.
  const Reply& Field(std::string_view name) const;
  // The text of each element.
  std::vector<std::string> Texts() const;

  std::string ToString() const;

  bool operator==(const Reply& other) const = default;
  bool operator==(std::string_view printed) const { return ToString() == printed; }
};

std::ostream& operator<<(std::ostream& stream, const Reply& reply);

}  // namespace spillway::compat
