// The options that say who has to go when memory is short: clients, or the process.

#include <absl/strings/str_join.h>
#include <absl/strings/str_split.h>

#include "base/text/numbers.h"
#include "config/options/option_groups.h"

namespace spillway {
namespace {

// The number of a percentage is negative.
absl::StatusOr<OptionValue> ParseClientMemory(std::string_view text, const OptionValue& current) {
  if (!text.ends_with('%')) return BytesOption().parse(text, current);
  const int64_t percent = ParseInteger(text.substr(0, text.size() - 1)).value_or(-1);
  if (percent < 0) return Error("argument must be a memory or percent value");
  if (percent > 100) return Error("percentage argument must be less or equal to 100");
  return OptionValue{percent == 0 ? "0" : std::string(text), -percent};
}

// The third is for the processes that Redis forks.
absl::StatusOr<std::vector<int>> OomScoresIn(const std::string& text) {
  constexpr int64_t kMostShift = 2000;
  std::vector<int> scores;
  const std::vector<std::string> words = absl::StrSplit(text, ' ', absl::SkipEmpty());
  if (words.size() != 3) return Error("wrong number of arguments");
  for (const std::string& word : words) {
    const int64_t score = ParseInteger(word).value_or(INT64_MAX);
    if (score < -kMostShift || score > kMostShift)
      return Error("Invalid oom-score-adj-values, elements must be between -2000 and 2000.");
    scores.push_back(static_cast<int>(score));
  }
  return scores;
}

absl::StatusOr<OptionValue> ParseOomScores(std::string_view text, const OptionValue&) {
  ASSIGN_OR_RETURN(const std::vector<int> scores, OomScoresIn(std::string(text)));
  return OptionValue{absl::StrJoin(scores, " ")};
}

absl::Status ApplyOomScores(NetworkContext& server, const OptionValue& value) {
  ASSIGN_OR_RETURN(const std::vector<int> scores, OomScoresIn(value.text));
  return server.oom_score.SetScores(scores[0], scores[1]);
}

absl::Status ApplyOomMode(NetworkContext& server, const OptionValue& value) {
  return server.oom_score.SetMode(static_cast<OomScore::Mode>(value.number));
}

}  // namespace

std::vector<Option> MemoryPressureOptions() {
  using enum OomScore::Mode;
  return {
      {"maxmemory-clients", OptionType{"bytes|percent%", ParseClientMemory}, "0",
       Live([](NetworkContext& server, const OptionValue& value) {
         server.client_eviction.set_limit(value.number);
       }),
       "Disconnects the largest clients when all take more, or 0 for never. A percentage is of "
       "maxmemory."},
      {"oom-score-adj",
       ChoiceOption(
           {{"no", kOff}, {"yes", kRelative}, {"relative", kRelative}, {"absolute", kAbsolute}}),
       "no", Live(ApplyOomMode),
       "Sets the process's score for the OOM killer. With yes it is relative to the inherited "
       "one."},
      {"oom-score-adj-values",
       OptionType{"primary replica child", ParseOomScores, /*many_words=*/true}, "0 200 800",
       Live(ApplyOomScores), "That score in each role. The server starts no child process."},
  };
}

}  // namespace spillway
