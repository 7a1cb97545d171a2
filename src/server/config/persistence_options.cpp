#include "server/config/persistence_options.h"

#include <algorithm>
#include <tuple>

#include <absl/strings/str_join.h>
#include <absl/strings/str_split.h>

#include "base/numbers.h"
#include "persistence/persistence.h"
#include "server/worker_context.h"

namespace spillway {
namespace {

template <typename T, typename Settings>
OptionEffect Stored(Relaxed<T> Settings::* field) {
  return {OptionEffect::Kind::kLive, [field](NetworkContext& server, const OptionValue& value) {
            auto both = std::tie(server.persistence.settings(), server.persistence.file_settings());
            std::get<Settings&>(both).*field = static_cast<T>(value.number);
            return absl::OkStatus();
          }};
}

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

absl::StatusOr<OptionValue> ParseNameOrNothing(std::string_view text, const OptionValue& current) {
  return text.empty() ? OptionValue() : ParseFileName(text, current);
}

Option FileNameOption(std::string_view name, std::string initial, std::string_view help) {
  return {
      name, {"name", ParseFileName}, std::move(initial), {OptionEffect::Kind::kProtected}, help};
}

}  // namespace

std::vector<Option> PersistenceOptions() {
  using enum SyncPolicy;
  return {
      {"save",
       {"seconds changes ...", ParseSaveRules, /*many_words=*/true, /*adds_up=*/true},
       "3600 1 300 100 60 10000",
       Stored(&PersistenceSettings::save),
       "Any rule turns the data file on, and it then keeps every change as it is made."},
      {"appendonly", YesNoOption(), "no", Stored(&PersistenceSettings::appendonly),
       "Turns the data file on even if save has no rule."},
      {"appendfsync",
       ChoiceOption({{"everysec", kEverySecond}, {"always", kAlways}, {"no", kNever}}), "everysec",
       Stored(&FileSettings::appendfsync),
       "When the data file is synced, and so what a power cut may lose."},
      FileNameOption("datafilename", "data.spillway", "The name of the data file in dir."),
      {"dbfilename",
       {"name", ParseNameOrNothing},
       "dump.rdb",
       {OptionEffect::Kind::kProtected},
       "The name in dir of the RDB file that SAVE writes and that a first start imports."},
      FileNameOption("appendfilename", "appendonly.aof",
                     "The name in dir of an append-only file of Redis's, to import."),
      FileNameOption("appenddirname", "appendonlydir",
                     "The name in dir of a folder of such files."),
      {"auto-aof-rewrite-percentage", IntegerOption(0), "100",
       Stored(&FileSettings::auto_aof_rewrite_percentage),
       "The dead space, as a percentage of the live data, at which the file is compacted, or 0 for "
       "never."},
      {"auto-aof-rewrite-min-size", BytesOption(), "64mb",
       Stored(&FileSettings::auto_aof_rewrite_min_size),
       "Dead space does not cause a smaller file to be compacted."},
      {"spill-to",
       ChoiceOption({{"none", SpillTarget::kNone},
                     {"file", SpillTarget::kFile},
                     {"remote", SpillTarget::kRemote}}),
       "none",
       {OptionEffect::Kind::kAtStart},
       "Where the least recently used values go at the memory limit."},
  };
}

}  // namespace spillway
