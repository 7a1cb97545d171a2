#include "acl/database_rules.h"

#include <algorithm>
#include <ranges>
#include <set>

#include <fmt/format.h>

#include "acl/rule_text.h"
#include "base/text/numbers.h"

namespace spillway {
namespace {

constexpr std::string_view kDatabaseListMark = "db=";

// The keys of the pub/sub commands are channels, which all databases share.
bool UsesSelectedDatabase(const Command& command) {
  return command.has(kListsKeys | kCountsKeys | kDropsKeys | kRunsScript) ||
         (!command.keys.specs.empty() && !command.has(kPubSub));
}

}  // namespace

bool DatabaseRules::IsRule(std::string_view rule) {
  return rule == "alldbs" || rule == "resetdbs" || rule.starts_with(kDatabaseListMark);
}

absl::Status DatabaseRules::Apply(std::string_view rule) {
  std::set<int> listed;
  if (rule.starts_with(kDatabaseListMark)) {
    for (const auto part : std::views::split(rule.substr(kDatabaseListMark.size()), ',')) {
      const std::optional<int64_t> db = ParseInteger(std::string_view(part.begin(), part.end()));
      if (!db) return RuleSyntaxError();
      if (*db < 0 || *db > INT32_MAX) return Error("The provided database ID is out of range");
      listed.insert(static_cast<int>(*db));
    }
    if (listed.empty()) return RuleSyntaxError();
  }
  all_ = rule == "alldbs";
  allowed_.assign(listed.begin(), listed.end());
  return absl::OkStatus();
}

std::optional<Denial> DatabaseRules::Check(const Command& command, Args args,
                                           DatabaseChoice choice) const {
  if (all_) return std::nullopt;
  for (size_t place = 1; place < args.size(); ++place) {
    if (!command.roles.NamesDatabase(args, place)) continue;
    const std::optional<int> db = DatabaseIn(args[place], choice.count);
    if (db && !Allows(*db)) return Denial{Denial::Reason::kDatabase, place};
  }
  if (command.name == "flushall" || (UsesSelectedDatabase(command) && !Allows(choice.selected)))
    return Denial{Denial::Reason::kDatabase};
  return std::nullopt;
}

std::string DatabaseRules::Rule() const {
  if (all_) return "alldbs";
  if (allowed_.empty()) return "resetdbs";
  return fmt::format("{}{}", kDatabaseListMark, fmt::join(allowed_, ","));
}

bool DatabaseRules::Allows(int db) const { return std::ranges::binary_search(allowed_, db); }

std::optional<int> DatabaseIn(std::string_view word, int count) {
  const int64_t db = ParseInteger(word).value_or(-1);
  if (db < 0 || db >= count) return std::nullopt;
  return static_cast<int>(db);
}

}  // namespace spillway
