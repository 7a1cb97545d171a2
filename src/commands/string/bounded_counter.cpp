// INCREX: a counter with bounds and a TTL, as rate limiters need.

#include <cmath>
#include <limits>
#include <optional>
#include <string>

#include "base/text/numbers.h"
#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/common/expiry_arguments.h"

namespace spillway {
namespace {

// The options of INCREX. The bounds stay text until the increment's type is known.
struct CounterOptions {
  bool has_amount() const { return by_integer || by_float; }
  bool has_ttl_option() const { return expiry.form || persist; }

  std::optional<int64_t> by_integer;
  std::optional<long double> by_float;
  std::optional<std::string_view> lower;
  std::optional<std::string_view> upper;
  bool saturate = false;
  ExpiryOption expiry;
  bool persist = false;
  bool only_first_ttl = false;  // ENX
};

absl::Status TakeCounterOption(ArgumentReader& words, CounterOptions& options) {
  if (!options.has_amount() && words.Take("byint", 1)) {
    ASSIGN_OR_RETURN(
        options.by_integer,
        IntegerArgument(words.Next(), "ERR Increment is not an integer or out of range"));
  } else if (!options.has_amount() && words.Take("byfloat", 1)) {
    ASSIGN_OR_RETURN(options.by_float,
                     LongDoubleArgument(words.Next(), "ERR Increment is not a valid float"));
    if (std::isinf(*options.by_float)) return Error("ERR BYFLOAT increment cannot be Infinity");
  } else if (!options.lower && words.Take("lbound", 1)) {
    options.lower = words.Next();
  } else if (!options.upper && words.Take("ubound", 1)) {
    options.upper = words.Next();
  } else if (!options.saturate && words.Take("saturate")) {
    options.saturate = true;
  } else if (!options.only_first_ttl && !options.persist && words.Take("enx")) {
    options.only_first_ttl = true;
  } else if (!options.has_ttl_option() && !options.only_first_ttl && words.Take("persist")) {
    options.persist = true;
  } else if (options.has_ttl_option() || !options.expiry.Take(words)) {
    return SyntaxError();
  }
  return absl::OkStatus();
}

// IntegerCounter and FloatCounter hold all that differs between the two number types. Add and
// Subtract return nothing for a result that the type cannot hold.
struct IntegerCounter {
  using Number = int64_t;
  static constexpr std::string_view kEvent = "incrby";
  static constexpr std::string_view kStepTooLarge = "ERR applied increment would overflow";

  static absl::StatusOr<Number> Bound(std::string_view text, std::string_view name) {
    if (const std::optional<Number> bound = ParseInteger(text)) return *bound;
    return Error("ERR {} is not an integer or out of range", name);
  }
  static absl::StatusOr<Number> Stored(std::string_view text) { return IntegerArgument(text); }
  static std::optional<Number> Add(Number a, Number b) {
    return __builtin_add_overflow(a, b, &a) ? std::nullopt : std::optional(a);
  }
  static std::optional<Number> Subtract(Number a, Number b) {
    return __builtin_sub_overflow(a, b, &a) ? std::nullopt : std::optional(a);
  }
  static std::string Text(Number number) { return std::string(NumberText(number).view()); }
  static Replied Write(ReplyWriter& reply, Number number) { return reply.Integer(number); }
};

struct FloatCounter {
  using Number = long double;
  static constexpr std::string_view kEvent = "incrbyfloat";
  static constexpr std::string_view kStepTooLarge = "ERR applied increment would be Infinity";

  static absl::StatusOr<Number> Bound(std::string_view text, std::string_view name) {
    if (const std::optional<Number> bound = ParseLongDouble(text)) return *bound;
    return Error("ERR {} is not a valid float", name);
  }
  static absl::StatusOr<Number> Stored(std::string_view text) {
    ASSIGN_OR_RETURN(const Number number, LongDoubleArgument(text));
    if (std::isinf(number)) return Error("ERR value cannot be Infinity");
    return number;
  }
  static std::optional<Number> Add(Number a, Number b) {
    return std::isfinite(a + b) ? std::optional(a + b) : std::nullopt;
  }
  static std::optional<Number> Subtract(Number a, Number b) { return Add(a, -b); }
  static std::string Text(Number number) { return FormatLongDouble(number); }
  static Replied Write(ReplyWriter& reply, Number number) {
    if (!reply.resp3()) return reply.Bulk(Text(number));
    reply.buffer().Append(fmt::format(",{}\r\n", Text(number)));
    return {};
  }
};

void StoreCounter(Call& call, std::string_view text, const KeyEvent& event,
                  const CounterOptions& options, std::optional<Millis> expiry_time) {
  const bool has_ttl = call.ExpiryTimeOf(call.key()).has_value();
  if (has_ttl && options.only_first_ttl) expiry_time.reset();
  if (expiry_time && call.HasPassed(*expiry_time)) {
    call.Delete(call.key());
    return;
  }
  call.SetString(call.key(), text, event, expiry_time ? Expiry::At(expiry_time) : Expiry::Keep());
  if (has_ttl && options.persist) {
    call.SetExpiryTime(call.key(), std::nullopt, {EventClass::kGeneric, "persist"});
  }
}

template <typename Counter, typename Number = Counter::Number>
absl::Status IncrementWithinBounds(Call& call, const CounterOptions& options, Number amount) {
  Number lower = std::numeric_limits<Number>::lowest();
  Number upper = std::numeric_limits<Number>::max();
  if (options.lower) {
    ASSIGN_OR_RETURN(lower, Counter::Bound(*options.lower, "LBOUND"));
  }
  if (options.upper) {
    ASSIGN_OR_RETURN(upper, Counter::Bound(*options.upper, "UBOUND"));
  }
  if (lower > upper) return Error("ERR LBOUND can't be greater than UBOUND");
  if (options.only_first_ttl && !options.expiry.form) {
    return Error("ERR ENX flag requires an expiration");
  }
  ASSIGN_OR_RETURN(const std::optional<Millis> expiry_time, options.expiry.Time(call));
  ASSIGN_OR_RETURN(const auto stored, call.FindString(call.key(), Access::kWrite));
  ASSIGN_OR_RETURN(const Number before, Counter::Stored(stored.value_or("0")));

  const auto reply = [&](Number value, Number step) {
    call.reply().Array(2);
    Counter::Write(call.reply(), value);
    return Counter::Write(call.reply(), step);
  };
  std::optional<Number> after = Counter::Add(before, amount);
  if (!after || *after < lower || *after > upper) {
    if (!options.saturate) return reply(before, 0);
    const bool too_high = after ? *after > upper : amount > 0;
    after = too_high ? upper : lower;
  }
  const std::optional<Number> step = Counter::Subtract(*after, before);
  if (!step) return Error("{}", Counter::kStepTooLarge);
  StoreCounter(call, Counter::Text(*after), {EventClass::kString, Counter::kEvent}, options,
               expiry_time);
  return reply(*after, *step);
}

absl::Status IncrEx(Call& call) {
  CounterOptions options;
  for (ArgumentReader words(call.args(2)); !words.done();) {
    RETURN_IF_ERROR(TakeCounterOption(words, options));
  }
  if (options.by_float)
    return IncrementWithinBounds<FloatCounter>(call, options, *options.by_float);
  return IncrementWithinBounds<IntegerCounter>(call, options, options.by_integer.value_or(1));
}

}  // namespace

void AddBoundedCounterCommand(CommandTable& table) {
  // clang-format off
  table.Add(Group::kString, {
    {"increx", IncrEx, Arity(-2), kWrite | kDenyOom | kFast, Keys(1, kReadsAndUpdates),
     "key [BYFLOAT float | BYINT integer] [SATURATE] [LBOUND lowerbound] [UBOUND upperbound] "
     "[EX seconds | PX milliseconds | EXAT unix-time-seconds | PXAT unix-time-milliseconds | "
     "PERSIST] [ENX]", "Adds to a number within bounds, and changes its TTL."},
  });
  // clang-format on
}

}  // namespace spillway
