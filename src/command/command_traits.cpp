#include "command/command_traits.h"

#include <algorithm>

namespace spillway {
namespace {

struct Trait {
  std::string_view name;
  bool holds;
};

std::vector<std::string_view> NamesThatHold(const std::vector<Trait>& traits) {
  std::vector<std::string_view> names;
  for (const Trait& trait : traits) {
    if (trait.holds) names.push_back(trait.name);
  }
  return names;
}

// Redis's categories in its order, and whether the command's flags put it in each.
std::vector<Trait> CategoryTraits(const Command& command) {
  // A container that has no handler of its own is in no category.
  const auto in = [&](Group group) { return command.handler && command.group == group; };
  const bool placed = command.has(kAclList | kAclSet | kAclSortedSet | kAclConnection);
  return {
      {"@keyspace", command.has(kAclKeyspace) || (in(Group::kGeneric) && !placed)},
      {"@read", command.has(kReadOnly) && !in(Group::kScripting)},
      {"@write", command.has(kWrite)},
      {"@set", command.has(kAclSet)},
      {"@sortedset", command.has(kAclSortedSet)},
      {"@list", command.has(kAclList)},
      {"@hash", false},
      {"@string", false},
      {"@bitmap", false},
      {"@hyperloglog", false},
      {"@geo", false},
      {"@stream", false},
      {"@pubsub", command.has(kPubSub)},
      {"@admin", command.has(kAdmin | kAclAdmin)},
      {"@fast", command.has(kFast)},
      {"@slow", !command.has(kFast)},
      {"@blocking", command.has(kBlocking)},
      {"@dangerous", command.has(kAdmin | kAclDangerous)},
      {"@connection", command.has_or_inherits(kAclConnection)},
      {"@transaction", false},
      {"@scripting", false},
  };
}

}  // namespace

std::vector<std::string_view> FlagNames(const Command& command) {
  return NamesThatHold({
      {"write", command.has(kWrite)},
      {"readonly", command.has(kReadOnly)},
      {"denyoom", command.has(kDenyOom)},
      {"admin", command.has(kAdmin)},
      {"pubsub", command.has(kPubSub)},
      {"noscript", command.has(kNoScript)},
      {"blocking", command.has(kBlocking)},
      {"loading", command.has(kLoading)},
      {"stale", command.has(kStale)},
      {"skip_monitor", command.has(kSkipMonitor)},
      {"skip_slowlog", command.has(kSkipSlowLog)},
      {"asking", command.has(kAsking)},
      {"fast", command.has(kFast)},
      {"no_auth", command.has(kNoAuth)},
      {"no_mandatory_keys", command.has(kRunsScript)},
      {"no_async_loading", command.has(kNoAsyncLoading)},
      {"no_multi", command.has(kNoMulti)},
      {"movablekeys", !FixedKeys(command.keys).complete},
      {"allow_busy", command.has(kAllowBusy)},
  });
}

std::vector<std::string_view> AclCategories(const Command& command) {
  std::vector<Trait> traits = CategoryTraits(command);
  const std::string_view of_group = command.group.acl_category;
  if (command.handler && !of_group.empty()) {
    auto trait = std::ranges::find(traits, of_group, &Trait::name);
    // An extension's category follows those of the built-in types.
    if (trait == traits.end())
      trait = traits.insert(std::ranges::find(traits, "@pubsub", &Trait::name), {of_group});
    trait->holds = true;
  }
  return NamesThatHold(traits);
}

std::vector<std::string_view> AllAclCategories(const CommandTable& table) {
  std::vector<Trait> traits = CategoryTraits(Command{{.arity = Arity(1)}});
  for (Trait& trait : traits) trait.holds = true;
  std::vector<std::string_view> names = NamesThatHold(traits);
  for (const Command& command : table.all()) {
    const std::string_view of_group = command.group.acl_category;
    if (!of_group.empty() && std::ranges::count(names, of_group) == 0) names.push_back(of_group);
  }
  return names;
}

bool IsAclCategory(const CommandTable& table, std::string_view name) {
  return std::ranges::count(AllAclCategories(table), name) != 0;
}

bool IsInAclCategory(const Command& command, std::string_view category) {
  return std::ranges::count(AclCategories(command), category) != 0;
}

std::vector<std::string_view> KeyFlagNames(KeyFlags flags) {
  const auto has = [flags](KeyFlags flag) { return (flags & flag) != 0; };
  return NamesThatHold({
      {"RO", has(kKeyRO)},
      {"RW", has(kKeyRW)},
      {"OW", has(kKeyOW)},
      {"RM", has(kKeyRM)},
      {"access", has(kKeyAccess)},
      {"update", has(kKeyUpdate)},
      {"insert", has(kKeyInsert)},
      {"delete", has(kKeyDelete)},
      {"not_key", has(kKeyNotKey)},
      {"incomplete", has(kKeyIncomplete)},
      {"variable_flags", has(kKeyVariableFlags)},
  });
}

FixedKeys::FixedKeys(const KeySpecs& keys) {
  for (const KeySpec& spec : keys.specs) {
    const bool fixed = spec.kind == KeySpec::Kind::kRange && spec.keyword.empty();
    const bool continues = first == 0 || (step == 1 && spec.step == 1 && spec.index == last + 1);
    complete &= fixed && continues && (spec.flags & kKeyIncomplete) == 0;
    if (!fixed || !continues) continue;
    if (first == 0) first = spec.index;
    last = spec.last < 0 ? spec.last : spec.index + spec.last;
    step = spec.step;
  }
}

}  // namespace spillway
