#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace spillway::embed {

// What a command answers: a tree with the types of Redis's protocol. Each type fills the fields
// named beside it, and leaves the others empty.
struct Reply {
  enum class Type : uint8_t {
    kNull,
    kStatus,     // text, such as "OK"
    kError,      // text; only as an element, for example of EXEC's reply
    kString,     // text, which may be any bytes
    kVerbatim,   // text for people, such as INFO's
    kInteger,    // integer
    kBoolean,    // integer, 0 or 1
    kDouble,     // number, and its digits in text
    kBigNumber,  // text
    kArray,      // elements
    kSet,        // elements
    kMap,        // elements, in which keys and values alternate
    kPush,       // elements; a pushed message, not the reply to a command
  };

  Type type = Type::kNull;
  std::string text;
  int64_t integer = 0;
  double number = 0;
  std::vector<Reply> elements;
};

}  // namespace spillway::embed
