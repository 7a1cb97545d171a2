#include "config/option_type.h"

#include <charconv>
#include <utility>

#include <fmt/format.h>

#include "base/os/machine.h"
#include "base/text/numbers.h"
#include "base/text/text.h"

namespace spillway {
namespace {

using ParsedOption = absl::StatusOr<OptionValue>;

ParsedOption NumberWithin(int64_t number, int64_t min, int64_t max) {
  if (number < min || number > max) {
    return Error("argument must be between {} and {} inclusive", min, max);
  }
  return OptionValue{std::to_string(number), number};
}

ParsedOption IntegerWithin(std::string_view text, int64_t min, int64_t max) {
  const std::optional<int64_t> number = ParseInteger(text);
  if (!number) return Error("argument couldn't be parsed into an integer");
  return NumberWithin(*number, min, max);
}

ParsedOption BytesFrom(std::string_view text, int64_t min) {
  const std::optional<int64_t> bytes = ParseBytes(text);
  if (!bytes) return Error("argument must be a memory value");
  return NumberWithin(*bytes, min, INT64_MAX);
}

ParsedOption ShareOfMemory(std::string_view text, const OptionValue& /*current*/) {
  if (!text.ends_with('%')) return BytesFrom(text, 0);
  const double percent = ParseDouble(text.substr(0, text.size() - 1)).value_or(0);
  if (percent <= 0 || percent > 100) return Error("a percentage must be above 0 and at most 100");
  const auto bytes = static_cast<int64_t>(static_cast<double>(UsableMemory()) * percent / 100);
  return NumberWithin(std::max<int64_t>(bytes, 1), 1, INT64_MAX);  // zero would mean no limit
}

ParsedOption OctalPermissions(std::string_view text, const OptionValue& /*current*/) {
  uint32_t bits = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), bits, 8);
  if (error != std::errc() || end != text.end() || bits > 0777) {
    return Error("argument must be an octal number between 0 and 777 inclusive");
  }
  return OptionValue{fmt::format("{:o}", bits), bits};
}

ParsedOption YesOrNo(std::string_view text, const OptionValue& /*current*/) {
  if (EqualsIgnoreCase(text, "yes")) return OptionValue{"yes", 1};
  if (EqualsIgnoreCase(text, "no")) return OptionValue{"no", 0};
  return Error("argument must be 'yes' or 'no'");
}

}  // namespace

OptionType IntegerOption(int64_t min, int64_t max) {
  return {max < INT32_MAX ? fmt::format("{}..{}", min, max) : "number",
          [=](std::string_view text, const OptionValue&) { return IntegerWithin(text, min, max); }};
}

OptionType CountOption() { return IntegerOption(0, INT64_MAX); }

OptionType PortOption() { return IntegerOption(0, UINT16_MAX); }

OptionType ClampedOption(int64_t min, int64_t max) {
  return {fmt::format("{}..{}", min, max),
          [=](std::string_view text, const OptionValue&) -> ParsedOption {
            ASSIGN_OR_RETURN(const OptionValue value, IntegerWithin(text, 0, INT32_MAX));
            return NumberWithin(std::clamp(value.number, min, max), min, max);
          }};
}

OptionType BytesOption(int64_t min) {
  return {"bytes", [=](std::string_view text, const OptionValue&) { return BytesFrom(text, min); }};
}

OptionType MemoryShareOption() { return {"bytes|percent%", ShareOfMemory}; }

OptionType PermissionsOption() { return {"octal", OctalPermissions}; }

OptionType YesNoOption() { return {"yes|no", YesOrNo}; }

OptionType TextOption(std::string description) {
  return {std::move(description),
          [](std::string_view text, const OptionValue&) { return OptionValue{std::string(text)}; }};
}

OptionType WordsOption(std::string description) {
  OptionType type = TextOption(std::move(description));
  type.many_words = true;
  return type;
}

OptionType Secret(OptionType type) {
  type.secret = true;
  return type;
}

OptionType OnlyOption(std::string_view off, std::string_view reason) {
  return {Quoted(off),
          [=](std::string_view text, const OptionValue&) -> ParsedOption {
            if (EqualsIgnoreCase(text, off)) return OptionValue{std::string(off)};
            return Error("{}, so the only value is {}", reason, Quoted(off));
          },
          /*many_words=*/true};
}

OptionType ChoiceOption(const std::vector<Choice>& choices) {
  std::vector<std::string_view> names(choices.size());
  std::ranges::transform(choices, names.begin(), &Choice::name);
  return {fmt::format("{}", fmt::join(names, "|")),
          [=](std::string_view text, const OptionValue&) -> ParsedOption {
            for (const auto& [name, number] : choices) {
              if (EqualsIgnoreCase(text, name)) return OptionValue{std::string(name), number};
            }
            return Error("argument(s) must be one of the following: {}", fmt::join(names, ", "));
          }};
}

}  // namespace spillway
