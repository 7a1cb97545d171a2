#include "replication/replica/data_errors.h"

#include <algorithm>
#include <array>
#include <string_view>

namespace spillway {

bool DependsOnData(const Command& command, const absl::Status& error) {
  constexpr auto kBeginnings = std::to_array<std::string_view>({
      "WRONGTYPE ",
      "NOGROUP ",
      "BUSYGROUP ",
      "BUSYKEY ",
      "INVALIDOBJ ",
      "ERR no such key",
      "ERR index out of range",
      "ERR increment or decrement would overflow",
      "ERR increment would produce NaN",
      "ERR resulting score is not a number",
      "ERR hash value is not a",
      "ERR One or more scores can't be converted",
      "ERR The ID specified in XADD is equal or smaller",
      "ERR The ID specified in XSETID is smaller",
      "ERR The entries_added specified in XSETID is smaller",
      "ERR The stream has exhausted",
      "ERR The XGROUP subcommand requires the key",
      "ERR Library not found",
  });
  // A bad stored string and a bad argument give these commands the same error. The primary has
  // parsed the argument, so the stored string is to blame.
  constexpr auto kCounters =
      std::to_array<std::string_view>({"incr", "decr", "incrby", "decrby", "incrbyfloat"});
  const std::string_view message = Message(error);
  if (message.starts_with("ERR value is not a"))
    return std::ranges::find(kCounters, command.name) != kCounters.end();
  return std::ranges::any_of(kBeginnings,
                             [&](std::string_view start) { return message.starts_with(start); });
}

bool MayHaveFailedOnPrimary(const absl::Status& error) {
  constexpr auto kSignsOfOwnFailure = std::to_array<std::string_view>({
      "NOSCRIPT",
      "Function not found",
      "Error compiling script",
      "Unknown Redis command",
      "Wrong number of args",
      "syntax error",
      "not enough memory",
  });
  return std::ranges::none_of(kSignsOfOwnFailure, [&](std::string_view sign) {
    return Message(error).find(sign) != std::string_view::npos;
  });
}

}  // namespace spillway
