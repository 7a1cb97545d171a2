#include "differential/disputed_commands.h"

#include <algorithm>
#include <cstdint>
#include <string>
#include <utility>

#include "base/text/glob.h"
#include "base/text/numbers.h"
#include "base/text/text.h"

namespace spillway::compat {

bool IsDisputed(const Command& command) {
  const auto has = [&](std::string_view option) {
    return std::ranges::any_of(
        command, [&](const std::string& word) { return EqualsIgnoreCase(word, option); });
  };
  const std::string name = LowerCase(command[0]);
  if (name == "hsetex") return has("nx") || has("xx");
  if (GlobMatch("h*expire*", name)) return has("xx") && has("gt") != has("lt") && !has("nx");
  if (name == "bitcount") return command.size() == 3 && ParseInteger(command[2]).has_value();
  // Redis cuts the index to 32 bits, and so may replace an item that was not meant.
  if (name == "lset" && command.size() == 4)
    return !std::in_range<int32_t>(ParseInteger(command[2]).value_or(0));
  // For a digest of the wrong length, Redis sends both the old value and an error.
  if (name == "set") return has("get") && (has("ifdeq") || has("ifdne"));
  return false;
}

}  // namespace spillway::compat
