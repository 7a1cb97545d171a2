// Commands on runs of a string's bits.

#include <algorithm>
#include <vector>

#include "command/call.h"
#include "command/limits.h"
#include "commands/all_commands.h"
#include "commands/common/overwrites.h"
#include "types/bitmap/bitmap.h"

namespace spillway {
namespace {

// A range as a client gives it: negative positions count from the end.
struct BitBounds {
  absl::Status SetUnit(std::string_view word) {
    if (!EqualsIgnoreCase(word, "bit") && !EqualsIgnoreCase(word, "byte")) return SyntaxError();
    bits_per_unit = EqualsIgnoreCase(word, "bit") ? 1 : 8;
    return absl::OkStatus();
  }

  std::optional<BitRange> Within(std::string_view bytes) const {
    const int64_t units = std::ssize(bytes) * 8 / bits_per_unit;
    const auto resolve = [&](int64_t at) { return at < 0 ? std::max<int64_t>(units + at, 0) : at; };
    const int64_t from = resolve(first);
    const int64_t to = std::min(resolve(last), units - 1);
    if (from > to) return std::nullopt;
    return BitRange{static_cast<uint64_t>(from * bits_per_unit),
                    static_cast<uint64_t>((to + 1) * bits_per_unit - 1)};
  }

  int64_t first = 0;
  int64_t last = -1;
  int64_t bits_per_unit = 8;
};

absl::Status BitCount(Call& call) {
  if (call.size() > 5) return SyntaxError();
  BitBounds bounds;
  // Valkey takes a start without an end.
  if (call.size() > 2) {
    ASSIGN_OR_RETURN(bounds.first, call.size() == 3 ? IntegerArgument(call[2], "ERR syntax error")
                                                    : IntegerArgument(call[2]));
  }
  if (call.size() > 3) {
    ASSIGN_OR_RETURN(bounds.last, IntegerArgument(call[3]));
  }
  if (call.size() > 4) RETURN_IF_ERROR(bounds.SetUnit(call[4]));
  ASSIGN_OR_RETURN(const auto value, call.FindString(call.key()));
  if (!value || (bounds.first < 0 && bounds.first > bounds.last)) return call.reply().Integer(0);
  const std::optional<BitRange> range = bounds.Within(*value);
  return call.reply().Integer(range ? CountBits(*value, *range) : 0);
}

absl::Status BitPos(Call& call) {
  ASSIGN_OR_RETURN(const int64_t bit, IntegerArgument(call[2]));
  if (bit != 0 && bit != 1) return Error("ERR The bit argument must be 1 or 0.");
  if (call.size() > 6) return SyntaxError();
  BitBounds bounds;
  const bool has_end = call.size() > 4;
  if (call.size() > 3) {
    ASSIGN_OR_RETURN(bounds.first, IntegerArgument(call[3]));
  }
  if (call.size() > 5) RETURN_IF_ERROR(bounds.SetUnit(call[5]));
  if (has_end) {
    ASSIGN_OR_RETURN(bounds.last, IntegerArgument(call[4]));
  }
  ASSIGN_OR_RETURN(const auto value, call.FindString(call.key()));
  if (!value) return call.reply().Integer(bit == 1 ? -1 : 0);
  const std::optional<BitRange> range = bounds.Within(*value);
  if (!range) return call.reply().Integer(-1);
  if (const auto found = FindBit(*value, *range, bit == 1)) return call.reply().Integer(*found);
  // Without an end, the range includes the implicit zeros that follow the string.
  return bit == 0 && !has_end ? call.reply().Integer(range->last + 1) : call.reply().Integer(-1);
}

absl::StatusOr<BitOperator> BitOperatorArgument(std::string_view word, size_t sources) {
  if (EqualsIgnoreCase(word, "and")) return BitOperator::kAnd;
  if (EqualsIgnoreCase(word, "or")) return BitOperator::kOr;
  if (EqualsIgnoreCase(word, "xor")) return BitOperator::kXor;
  if (EqualsIgnoreCase(word, "one")) return BitOperator::kOne;
  const auto with_two_sources = [&](BitOperator op) -> absl::StatusOr<BitOperator> {
    if (sources >= 2) return op;
    return Error("ERR BITOP {} must be called with at least two source keys.", UpperCase(word));
  };
  if (EqualsIgnoreCase(word, "diff")) return with_two_sources(BitOperator::kOnlyFirst);
  if (EqualsIgnoreCase(word, "diff1")) return with_two_sources(BitOperator::kOnlyOthers);
  if (EqualsIgnoreCase(word, "andor")) return with_two_sources(BitOperator::kFirstAndOthers);
  return SyntaxError();
}

absl::StatusOr<std::string> ResultOfBitOp(Call& call) {
  if (EqualsIgnoreCase(call[1], "not")) {
    if (call.size() != 4) return Error("ERR BITOP NOT must be called with a single source key.");
    ASSIGN_OR_RETURN(const auto source, call.FindString(call.key(3)));
    return InvertBits(source.value_or(""));
  }
  ASSIGN_OR_RETURN(const BitOperator op, BitOperatorArgument(call[1], call.size() - 3));
  std::vector<std::string_view> sources;
  for (size_t i = 3; i < call.size(); ++i) {
    ASSIGN_OR_RETURN(const auto source, call.FindString(call.key(i)));
    sources.push_back(source.value_or(""));
  }
  return CombineBits(op, sources);
}

absl::Status BitOp(Call& call) {
  ASSIGN_OR_RETURN(const std::string result,
                   UnlessOutOfMemory([&] { return ResultOfBitOp(call); }));
  RETURN_IF_ERROR(call.CheckRoomFor(result.size()));
  if (result.empty()) {
    call.Delete(call.key(2));
  } else {
    Overwritten(call, call.key(2)).Announce(Type::kString);
    call.SetString(call.key(2), result, {EventClass::kString, "set"});
  }
  return call.reply().Integer(result.size());
}

}  // namespace

void AddBitmapCommands(CommandTable& table) {
  // clang-format off
  table.Add(Group::kBitmap, {
    {"bitcount", BitCount, Arity(-2), kReadOnly, Keys(1, kReads), "key [start [end [BYTE | BIT]]]",
     "Counts the ones in a string."},
    {"bitpos", BitPos, Arity(-3), kReadOnly, Keys(1, kReads), "key bit [start [end [BYTE | BIT]]]",
     "Finds a string's first one or zero."},
    {"bitop", BitOp, Arity(-4), kWrite | kDenyOom, Keys(2, kOverwrites) + KeyRange(3, -1, kReads),
     "<AND | OR | XOR | NOT | DIFF | DIFF1 | ANDOR | ONE> destkey key [key ...]",
     "Combines strings bit by bit, and stores the result."},
  });
  // clang-format on
}

}  // namespace spillway
