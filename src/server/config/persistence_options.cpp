// The options that concern the data file and spilling.

#include <absl/strings/str_join.h>
#include <absl/strings/str_split.h>

#include "base/numbers.h"
#include "persistence/persistence.h"
#include "server/config/option_effects.h"
#include "server/config/option_groups.h"

namespace spillway {
namespace {

// The number is the count of rules.
absl::StatusOr<OptionValue> ParseSaveRules(std::string_view text, const OptionValue&) {
  const std::vector<std::string> words = absl::StrSplit(std::string(text), ' ', absl::SkipEmpty());
  bool valid = words.size() % 2 == 0;
  for (size_t i = 0; i < words.size(); ++i)
    valid &= ParseInteger(words[i]).value_or(-1) >= (i % 2 == 0 ? 1 : 0);
  if (!valid) return Error("Invalid save parameters");
  return OptionValue{absl::StrJoin(words, " "), std::ssize(words) / 2};
}

absl::StatusOr<OptionValue> ParseFileName(std::string_view text, const OptionValue&) {
  if (text.empty() || text.find('/') != std::string_view::npos)
    return Error("it must be a file name, and not a path");
  return OptionValue{std::string(text)};
}

OptionType FileNameOption() { return {"name", ParseFileName}; }

OptionType OptionalFileNameOption() {
  return {"name", [](std::string_view text, const OptionValue& current) {
            return text.empty() ? OptionValue() : ParseFileName(text, current);
          }};
}

OptionType SaveRulesOption() {
  return {.description = "seconds changes ...",
          .parse = ParseSaveRules,
          .many_words = true,
          .adds_up = true};
}

OptionType SpillTargetOption() {
  using enum SpillTarget;
  return ChoiceOption({{"none", kNone}, {"file", kFile}, {"remote", kRemote}});
}

}  // namespace

std::vector<Option> PersistenceOptions() {
  using enum SyncPolicy;
  return {
      {"save", SaveRulesOption(), "3600 1 300 100 60 10000", Live(&PersistenceSettings::save),
       "Any rule turns the data file on, and it then keeps every change as it is made."},
      {"appendonly", YesNoOption(), "no", Live(&PersistenceSettings::appendonly),
       "Turns the data file on even if save has no rule."},
      {"appendfsync",
       ChoiceOption({{"everysec", kEverySecond}, {"always", kAlways}, {"no", kNever}}), "everysec",
       Live(&FileSettings::appendfsync),
       "When the data file is synced, and so what a power cut may lose."},
      {"datafilename", FileNameOption(), "data.spillway", Protected(),
       "The name of the data file in dir."},
      {"dbfilename", OptionalFileNameOption(), "dump.rdb", Protected(),
       "The name in dir of the RDB file that SAVE writes and that a first start imports."},
      {"appendfilename", FileNameOption(), "appendonly.aof", Protected(),
       "The name in dir of an append-only file of Redis's, to import."},
      {"appenddirname", FileNameOption(), "appendonlydir", Protected(),
       "The name in dir of a folder of such files."},
      {"auto-aof-rewrite-percentage", IntegerOption(0), "100",
       Live(&FileSettings::auto_aof_rewrite_percentage),
       "The dead space, as a percentage of the live data, at which the file is compacted, or 0 for "
       "never."},
      {"auto-aof-rewrite-min-size", BytesOption(), "64mb",
       Live(&FileSettings::auto_aof_rewrite_min_size),
       "Dead space does not cause a smaller file to be compacted."},
      {"spill-to", SpillTargetOption(), "none", AtStart(),
       "Where the least recently used values go at the memory limit."},
  };
}

}  // namespace spillway
