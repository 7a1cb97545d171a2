#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"

namespace spillway {

struct OptionValue {
  std::string text;  // as CONFIG GET gives it
  int64_t number = 0;
};

// The values that an option takes.
struct OptionType {
  // `current` is the option's present value, for types whose text may change only a part of it.
  using Parser =
      std::function<absl::StatusOr<OptionValue>(std::string_view text, const OptionValue& current)>;

  std::string description;  // for --help
  Parser parse;
  bool many_words = false;
  bool adds_up = false;  // repeated lines append to the value, and an empty one resets it
  bool secret = false;   // MONITOR and the slow log hide the value
};

OptionType IntegerOption(int64_t min, int64_t max = INT32_MAX);
OptionType CountOption();
OptionType PortOption();
// Accepts any count, and clamps it to the range.
OptionType ClampedOption(int64_t min, int64_t max);
OptionType BytesOption(int64_t min = 0);
// Accepts bytes, or a percentage of the memory that the process may use.
OptionType MemoryShareOption();
OptionType PermissionsOption();
OptionType YesNoOption();
OptionType TextOption(std::string description);
OptionType WordsOption(std::string description);
// Marks `type` as a credential.
OptionType Secret(OptionType type);
// For a feature that the server lacks: accepts only the value that turns it off.
OptionType OnlyOption(std::string_view off, std::string_view reason);

struct Choice {
  template <typename Enum>
  Choice(std::string_view word, Enum value) : name(word), number(static_cast<int64_t>(value)) {}

  std::string_view name;
  int64_t number;
};
OptionType ChoiceOption(const std::vector<Choice>& choices);

}  // namespace spillway
