// AROP, which reduces a range to one number.

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <functional>
#include <optional>
#include <string_view>

#include "base/text/numbers.h"
#include "base/text/text.h"
#include "command/arguments.h"
#include "extensions/array/commands.h"
#include "extensions/array/floats.h"

namespace spillway::arrays {
namespace {

std::optional<long double> NumberOf(std::string_view value) {
  if (const std::optional<int64_t> integer = ParseInteger(value))
    return static_cast<long double>(*integer);
  if (const std::optional<double> number = AsFloat(value)) return *number;
  return ParseLongDouble(value);
}

// A fraction is cut off.
std::optional<int64_t> IntegerOf(std::string_view value) {
  const std::optional<long double> number = NumberOf(value);
  if (!number || *number < INT64_MIN || *number > INT64_MAX) return std::nullopt;
  return static_cast<int64_t>(*number);
}

// The elements to reduce. `array` is null for a missing key.
struct Selection {
  // Combines the elements that `parse` accepts, from the lowest index up.
  template <typename Parse, typename Combine>
  auto Reduce(Parse parse, Combine combine) const {
    decltype(parse("")) result;
    if (array == nullptr) return result;
    array->Visit({range.low(), range.high()}, [&](uint64_t, std::string_view value) {
      if (const auto number = parse(value)) result = result ? combine(*result, *number) : *number;
      return true;
    });
    return result;
  }

  const Array* array;
  Range range;
};

template <typename Combine>
Replied Arithmetic(Call& call, const Selection& selection) {
  const std::optional<long double> result = selection.Reduce(NumberOf, Combine());
  if (!result) return call.reply().Null();
  if (std::isnan(*result)) return call.reply().Bulk("nan");
  std::array<char, 32> text{};
  const auto written = std::to_chars(text.data(), text.data() + text.size(), *result,
                                     std::chars_format::general, 17);
  return call.reply().Bulk({text.data(), written.ptr});
}

template <typename Combine>
Replied Bitwise(Call& call, const Selection& selection) {
  const std::optional<int64_t> result = selection.Reduce(IntegerOf, Combine());
  return result ? call.reply().Integer(*result) : call.reply().Null();
}

// Counts the elements that equal the command's last argument, if it has one, or else all.
Replied Count(Call& call, const Selection& selection) {
  const auto one_if_wanted = [&](std::string_view value) {
    return std::optional<uint64_t>(call.size() == 5 || value == call[5] ? 1 : 0);
  };
  return call.reply().Integer(selection.Reduce(one_if_wanted, std::plus<>()).value_or(0));
}

struct Least {
  long double operator()(long double a, long double b) const { return std::min(a, b); }
};
struct Greatest {
  long double operator()(long double a, long double b) const { return std::max(a, b); }
};

struct Reduction {
  std::string_view name;
  Replied (*reply)(Call& call, const Selection& selection);
};

constexpr auto kReductions = std::to_array<Reduction>({
    {"sum", Arithmetic<std::plus<>>},
    {"min", Arithmetic<Least>},
    {"max", Arithmetic<Greatest>},
    {"and", Bitwise<std::bit_and<>>},
    {"or", Bitwise<std::bit_or<>>},
    {"xor", Bitwise<std::bit_xor<>>},
    {"match", Count},
    {"used", Count},
});

}  // namespace

absl::Status ArOp(Call& call) {
  ASSIGN_OR_RETURN(const Range range, RangeArgument(call[2], call[3]));
  const auto* const reduction =
      std::ranges::find(kReductions, LowerCase(call[4]), &Reduction::name);
  if (reduction == kReductions.end()) return Error("ERR unknown operation");
  if (reduction->name == "match") {
    if (call.size() != 6) return Error("ERR MATCH requires a value argument");
  } else if (call.size() != 5) {
    return WrongArityError("arop");
  }
  ASSIGN_OR_RETURN(const Array* const array, call.Find<Array>(call.key()));
  return reduction->reply(call, {array, range});
}

}  // namespace spillway::arrays
