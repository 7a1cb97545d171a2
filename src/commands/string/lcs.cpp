// LCS: what two strings have in common.

#include <algorithm>
#include <string>

#include "command/call.h"
#include "commands/all_commands.h"
#include "types/string_algorithms.h"

namespace spillway {
namespace {

struct LcsOptions {
  bool length = false;
  bool indexes = false;
  bool with_match_length = false;
  int64_t min_match_length = 0;
};

absl::StatusOr<LcsOptions> ParseLcsOptions(Args args) {
  LcsOptions lcs;
  for (ArgumentReader options(args); !options.done();) {
    if (options.Take("len")) {
      lcs.length = true;
    } else if (options.Take("idx")) {
      lcs.indexes = true;
    } else if (options.Take("withmatchlen")) {
      lcs.with_match_length = true;
    } else if (options.Take("minmatchlen", 1)) {
      ASSIGN_OR_RETURN(lcs.min_match_length, IntegerArgument(options.Next()));
    } else {
      return SyntaxError();
    }
  }
  if (lcs.length && lcs.indexes) {
    return Error("ERR If you want both the length and indexes, please just use IDX.");
  }
  return lcs;
}

void ReplyWithRuns(ReplyWriter& reply, std::vector<CommonRun> runs, const LcsOptions& lcs) {
  std::erase_if(
      runs, [&](const CommonRun& run) { return std::cmp_less(run.size, lcs.min_match_length); });
  reply.Array(runs.size());
  for (const CommonRun& run : runs) {
    reply.Array(lcs.with_match_length ? 3 : 2);
    for (const size_t start : {run.in_first, run.in_second}) {
      reply.Array(2);
      reply.Integer(start);
      reply.Integer(start + run.size - 1);
    }
    if (lcs.with_match_length) reply.Integer(run.size);
  }
}

absl::Status Lcs(Call& call) {
  const auto found_first = call.FindString(call.key(1));
  const auto found_second = call.FindString(call.key(2));
  if (!found_first.ok() || !found_second.ok()) {
    return Error("ERR The specified keys must contain string values");
  }
  const std::string_view first = found_first->value_or("");
  const std::string_view second = found_second->value_or("");
  ASSIGN_OR_RETURN(const LcsOptions lcs, ParseLcsOptions(call.args(3)));
  if (uint64_t table_size = 0;
      __builtin_mul_overflow(first.size() + 1, (second.size() + 1) * sizeof(uint32_t),
                             &table_size) ||
      !call.CheckStringSize(0, table_size).ok()) {
    return Error("ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len");
  }

  const std::vector<CommonRun> runs = LongestCommonSubsequence(first, second);
  std::string common;
  std::for_each(runs.rbegin(), runs.rend(),
                [&](const CommonRun& run) { common += first.substr(run.in_first, run.size); });
  ReplyWriter& reply = call.reply();
  if (lcs.length) return reply.Integer(common.size());
  if (!lcs.indexes) return reply.Bulk(common);
  reply.Map(2);
  reply.Bulk("matches");
  ReplyWithRuns(reply, runs, lcs);
  reply.Bulk("len");
  return reply.Integer(common.size());
}

}  // namespace

void AddLcsCommand(CommandTable& table) {
  // clang-format off
  table.Add(Group::kString, {
    {"lcs", Lcs, Arity(-3), kReadOnly, KeyRange(1, 2, kReads),
     "key1 key2 [LEN] [IDX] [MINMATCHLEN min-match-len] [WITHMATCHLEN]",
     "Finds the longest common subsequence of two strings."},
  });
  // clang-format on
}

}  // namespace spillway
