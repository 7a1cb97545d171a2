#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "harness/client.h"

namespace spillway::compat {

// `head` and then, for each number in [first, last), `prefix` with the number and maybe a value.
inline Command WithNumbered(Command head, std::string_view prefix, int first, int last,
                            const std::optional<std::string>& value = std::nullopt) {
  for (int i = first; i < last; ++i) {
    head.push_back(std::string(prefix) + std::to_string(i));
    if (value) head.push_back(*value);
  }
  return head;
}

// The same with each such word `copies` times: twice makes pairs for HSET, or for ZADD.
inline Command WithNumberedCopies(Command head, std::string_view prefix, int first, int last,
                                  size_t copies) {
  for (int i = first; i < last; ++i)
    head.insert(head.end(), copies, std::string(prefix) + std::to_string(i));
  return head;
}

}  // namespace spillway::compat
