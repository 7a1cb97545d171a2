// Commands on single bits of a string, and on integers packed into it.

#include <algorithm>

#include <absl/container/inlined_vector.h>

#include "base/text/numbers.h"
#include "command/call.h"
#include "commands/all_commands.h"
#include "commands/common/repeat_budget.h"
#include "commands/string/string_editor.h"
#include "types/bitmap/bit_field.h"

namespace spillway {
namespace {

constexpr KeyEvent kSetBitEvent{EventClass::kString, "setbit"};

// One GET, SET or INCRBY of a BITFIELD.
struct BitFieldStep {
  enum class Kind : uint8_t { kGet, kSet, kIncrement };

  Kind kind;
  Overflow overflow;
  BitField field;
  int64_t operand = 0;
};

struct BitFieldPlan {
  bool writes() const { return bytes_written != 0; }

  absl::InlinedVector<BitFieldStep, 4> steps;
  size_t bytes_written = 0;  // the end of the furthest field that is written
};

absl::StatusOr<uint64_t> BitOffsetArgument(Call& call, std::string_view text, int scale = 1) {
  const std::optional<int64_t> number = ParseInteger(text);
  int64_t offset = 0;
  if (!number || __builtin_mul_overflow(*number, scale, &offset) || offset < 0 ||
      !call.CheckStringSize(offset / 8, 1).ok()) {
    return Error("ERR bit offset is not an integer or out of range");
  }
  return offset;
}

absl::Status GetBit(Call& call) {
  ASSIGN_OR_RETURN(const uint64_t offset, BitOffsetArgument(call, call[2]));
  ASSIGN_OR_RETURN(const auto value, call.FindString(call.key()));
  return call.reply().Integer(BitField{offset}.Read(value.value_or("")));
}

absl::Status SetBit(Call& call) {
  ASSIGN_OR_RETURN(const uint64_t offset, BitOffsetArgument(call, call[2]));
  ASSIGN_OR_RETURN(const int64_t bit,
                   IntegerInRange(call[3], 0, 1, "ERR bit is not an integer or out of range"));
  ASSIGN_OR_RETURN(const auto value, call.FindString(call.key(), Access::kWrite));
  const BitField field{offset};
  RETURN_IF_ERROR(call.CheckStringGrowth(value.value_or("").size(), field.end_byte(), 0));
  StringEditor string(call, call.key(), value.value_or(""), kSetBitEvent);
  const int64_t old_bit = field.Read(string.view());
  string.Write(field.first_byte(), field.BytesWith(string.view(), bit));
  return call.reply().Integer(old_bit);
}

// Takes a type such as i16, then an offset in bits or, after #, in fields of that type.
absl::StatusOr<BitField> TakeBitField(Call& call, ArgumentReader& words) {
  const std::string_view type = words.Next();
  const bool is_signed = type.starts_with('i');
  const int64_t width =
      is_signed || type.starts_with('u') ? ParseInteger(type.substr(1)).value_or(0) : 0;
  if (width < 1 || width > (is_signed ? 64 : 63)) {
    return Error(
        "ERR Invalid bitfield type. Use something like i16 u8. Note that u64 is not supported but "
        "i64 is.");
  }
  BitField field{.width = static_cast<int>(width), .is_signed = is_signed};
  const std::string_view offset = words.Next();
  ASSIGN_OR_RETURN(field.offset, offset.starts_with('#')
                                     ? BitOffsetArgument(call, offset.substr(1), field.width)
                                     : BitOffsetArgument(call, offset));
  return field;
}

absl::StatusOr<Overflow> OverflowArgument(std::string_view word) {
  if (EqualsIgnoreCase(word, "wrap")) return Overflow::kWrap;
  if (EqualsIgnoreCase(word, "sat")) return Overflow::kSaturate;
  if (EqualsIgnoreCase(word, "fail")) return Overflow::kFail;
  return Error("ERR Invalid OVERFLOW type specified");
}

absl::StatusOr<BitFieldStep::Kind> TakeBitFieldVerb(ArgumentReader& words) {
  if (words.Take("get", 2)) return BitFieldStep::Kind::kGet;
  if (words.Take("set", 3)) return BitFieldStep::Kind::kSet;
  if (words.Take("incrby", 3)) return BitFieldStep::Kind::kIncrement;
  return SyntaxError();
}

absl::StatusOr<BitFieldPlan> ParseBitFieldPlan(Call& call) {
  BitFieldPlan plan;
  Overflow overflow = Overflow::kWrap;
  for (ArgumentReader words(call.args(2)); !words.done();) {
    if (words.Take("overflow", 1)) {
      ASSIGN_OR_RETURN(overflow, OverflowArgument(words.Next()));
      continue;
    }
    ASSIGN_OR_RETURN(const BitFieldStep::Kind kind, TakeBitFieldVerb(words));
    ASSIGN_OR_RETURN(const BitField field, TakeBitField(call, words));
    plan.steps.push_back({kind, overflow, field});
    if (kind == BitFieldStep::Kind::kGet) continue;
    ASSIGN_OR_RETURN(plan.steps.back().operand, IntegerArgument(words.Next()));
    plan.bytes_written = std::max(plan.bytes_written, field.end_byte());
  }
  return plan;
}

// Returns the step's result, or nothing if it overflows under OVERFLOW FAIL.
std::optional<int64_t> RunBitFieldStep(const BitFieldStep& step, StringEditor& string) {
  const BitField& field = step.field;
  const int64_t before = field.Read(string.view());
  if (step.kind == BitFieldStep::Kind::kGet) return before;
  const bool sets = step.kind == BitFieldStep::Kind::kSet;
  const std::optional<int64_t> after = sets ? field.Fit(step.operand, step.overflow)
                                            : field.FitSum(before, step.operand, step.overflow);
  if (!after) return std::nullopt;
  string.Write(field.first_byte(), field.BytesWith(string.view(), *after));
  return sets ? before : *after;
}

absl::Status BitFieldCommand(Call& call) {
  ASSIGN_OR_RETURN(const BitFieldPlan plan, ParseBitFieldPlan(call));
  if (plan.writes() && call.command().has(kReadOnly)) {
    return Error("ERR BITFIELD_RO only supports the GET subcommand");
  }
  ASSIGN_OR_RETURN(const auto value,
                   call.FindString(call.key(), plan.writes() ? Access::kWrite : Access::kRead));
  RETURN_IF_ERROR(call.CheckStringGrowth(value.value_or("").size(), plan.bytes_written, 0));
  if (plan.writes()) RETURN_IF_ERROR(CheckRepeatedName(call, call[1], plan.steps.size()));
  StringEditor string(call, call.key(), value.value_or(""), kSetBitEvent);
  bool stored = false;
  call.reply().Array(plan.steps.size());
  for (const BitFieldStep& step : plan.steps) {
    const std::optional<int64_t> result = RunBitFieldStep(step, string);
    result ? call.reply().Integer(*result) : call.reply().Null();
    stored |= result && step.kind != BitFieldStep::Kind::kGet;
  }
  // Steps that failed lengthen the string too, but Redis does not count that as a change.
  if (!stored) string.set_event({.breaks_watch = false});
  string.GrowTo(plan.bytes_written);
  return absl::OkStatus();
}

void FindBitFieldKey(Args args, KeyVisitor visit) {
  for (ArgumentReader words(args.subspan(2)); !words.done(); words.Next()) {
    if (words.Take("get", 2)) {
      words.Next();
    } else if (!words.Take("overflow", 1)) {
      visit(1, kReadsAndUpdates);
      return;
    }
  }
  visit(1, kReads);
}

}  // namespace

void AddBitFieldCommands(CommandTable& table) {
  // clang-format off
  table.Add(Group::kBitmap, {
    {"getbit", GetBit, Arity(3), kReadOnly | kFast, Keys(1, kReads), "key offset",
     "Returns one bit of a string."},
    {"setbit", SetBit, Arity(4), kWrite | kDenyOom, Keys(1, kReadsAndUpdates), "key offset value",
     "Changes one bit of a string, and returns what it was."},
    {"bitfield", BitFieldCommand, Arity(-2), kWrite | kDenyOom,
     Keys(1, kReadsAndUpdates | kKeyVariableFlags).FoundBy(FindBitFieldKey),
     "key [<GET encoding offset | SET encoding offset value | INCRBY encoding offset increment | "
     "OVERFLOW <WRAP | SAT | FAIL>> ...]",
     "Reads, writes and adds to integers of any width within a string."},
    {"bitfield_ro", BitFieldCommand, Arity(-2), kReadOnly | kFast, Keys(1, kReads),
     "key [GET encoding offset [GET encoding offset ...]]",
     "Reads integers of any width within a string."},
  });
  // clang-format on
}

}  // namespace spillway
