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

std::vector<Trait> CategoryTraits(const Command& command) {
  // A container that has no handler of its own is in no category.
  const auto in = [&](Group group) { return command.handler && command.group == group; };
  const bool placed = command.has(kAclList | kAclSet | kAclSortedSet | kAclConnection);
  return {
      {"@keyspace", command.has(kAclKeyspace) || (in(Group::kGeneric) && !placed)},
      {"@read", command.has(kReadOnly) && !in(Group::kScripting)},
      {"@write", command.has(kWrite)},
      {"@set", command.has(kAclSet) || in(Group::kSet)},
      {"@sortedset", command.has(kAclSortedSet) || in(Group::kSortedSet)},
      {"@list", command.has(kAclList) || in(Group::kList)},
      {"@hash", in(Group::kHash)},
      {"@string", in(Group::kString)},
      {"@bitmap", in(Group::kBitmap)},
      {"@hyperloglog", in(Group::kHyperLogLog)},
      {"@geo", in(Group::kGeo)},
      {"@stream", in(Group::kStream)},
      {"@pubsub", command.has(kPubSub)},
      {"@admin", command.has(kAdmin | kAclAdmin)},
      {"@fast", command.has(kFast)},
      {"@slow", !command.has(kFast)},
      {"@blocking", command.has(kBlocking)},
      {"@dangerous", command.has(kAdmin | kAclDangerous)},
      {"@connection", command.has_or_inherits(kAclConnection) || in(Group::kConnection)},
      {"@transaction", in(Group::kTransactions)},
      {"@scripting", in(Group::kScripting)},
  };
}

}  // namespace

std::string_view NameOf(Group group) {
  switch (group) {
    case Group::kGeneric:
      return "generic";
    case Group::kString:
      return "string";
    case Group::kList:
      return "list";
    case Group::kSet:
      return "set";
    case Group::kSortedSet:
      return "sorted-set";
    case Group::kHash:
      return "hash";
    case Group::kStream:
      return "stream";
    case Group::kBitmap:
      return "bitmap";
    case Group::kHyperLogLog:
      return "hyperloglog";
    case Group::kGeo:
      return "geo";
    case Group::kPubSub:
      return "pubsub";
    case Group::kTransactions:
      return "transactions";
    case Group::kScripting:
      return "scripting";
    case Group::kConnection:
      return "connection";
    case Group::kCluster:
      return "cluster";
    case Group::kServer:
      break;
  }
  return "server";
}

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
  return NamesThatHold(CategoryTraits(command));
}

std::vector<std::string_view> AllAclCategories() {
  std::vector<Trait> traits = CategoryTraits(Command{{.arity = Arity(1)}});
  for (Trait& trait : traits) trait.holds = true;
  return NamesThatHold(traits);
}

bool IsAclCategory(std::string_view name) {
  return std::ranges::count(AllAclCategories(), name) != 0;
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
