#include "commands/string/value_condition.h"

#define XXH_INLINE_ALL
#include <fmt/core.h>
#include <xxhash.h>

#include "base/text/text.h"

namespace spillway {

std::string DigestOfString(std::string_view value) {
  return fmt::format("{:016x}", XXH3_64bits(value.data(), value.size()));
}

std::optional<ValueCondition> ValueCondition::Of(std::string_view option,
                                                 std::string_view operand) {
  if (EqualsIgnoreCase(option, "ifeq")) return ValueCondition{false, true, operand};
  if (EqualsIgnoreCase(option, "ifne")) return ValueCondition{false, false, operand};
  if (EqualsIgnoreCase(option, "ifdeq")) return ValueCondition{true, true, operand};
  if (EqualsIgnoreCase(option, "ifdne")) return ValueCondition{true, false, operand};
  return std::nullopt;
}

absl::StatusOr<bool> ValueCondition::HoldsFor(std::optional<std::string_view> value) const {
  if (!value) return !wants_equal;
  if (!by_digest) return (*value == operand) == wants_equal;
  if (operand.size() != 16) return Error("ERR must be exactly 16 hexadecimal characters");
  return EqualsIgnoreCase(operand, DigestOfString(*value)) == wants_equal;
}

}  // namespace spillway
