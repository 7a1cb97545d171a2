#include "command/command_info.h"

#include <algorithm>
#include <array>
#include <ranges>

#include "base/text/text.h"
#include "command/command_traits.h"
#include "resp/reply_writer.h"

namespace spillway {
namespace {

// The commands and the tips are each a list of words. The tips are in the order in which Redis
// gives them.
struct SharedTips {
  std::string_view tips;
  std::string_view commands;
};

constexpr auto kSharedTips = std::to_array<SharedTips>({
    {"nondeterministic_output",
     "client|info client|list dump hpttl hrandfield hscan httl lastsave migrate object|encoding "
     "object|freq object|idletime object|refcount pttl spop srandmember sscan time ttl xadd "
     "xautoclaim xclaim xinfo|consumers xpending xtrim zrandmember zscan"},
    {"nondeterministic_output_order",
     "command command|docs command|info command|list function|list hgetall hkeys hvals module|list "
     "sdiff sinter smembers sunion"},
    {"nondeterministic_output request_policy:special response_policy:special", "scan"},

    {"request_policy:multi_shard", "mget"},
    {"request_policy:multi_shard response_policy:agg_sum", "del exists touch unlink"},
    {"request_policy:multi_shard response_policy:all_succeeded", "mset msetex"},

    {"request_policy:all_shards nondeterministic_output_order", "keys"},
    {"request_policy:all_shards response_policy:agg_logical_and", "script|exists"},
    {"request_policy:all_shards response_policy:agg_min", "wait waitaof"},
    {"request_policy:all_shards response_policy:agg_sum", "dbsize"},
    {"request_policy:all_shards response_policy:all_succeeded",
     "flushall flushdb function|delete function|flush function|load function|restore memory|purge "
     "ping"},
    {"request_policy:all_shards response_policy:one_succeeded", "function|kill script|kill"},
    {"request_policy:all_shards response_policy:special nondeterministic_output", "randomkey"},
    {"nondeterministic_output request_policy:all_shards response_policy:special",
     "function|stats info memory|doctor memory|malloc-stats memory|stats"},

    {"request_policy:all_nodes nondeterministic_output", "commandlog|get slowlog|get"},
    {"request_policy:all_nodes response_policy:agg_sum", "latency|reset"},
    {"request_policy:all_nodes response_policy:agg_sum nondeterministic_output",
     "commandlog|len slowlog|len"},
    {"request_policy:all_nodes response_policy:all_succeeded",
     "acl|deluser acl|save acl|setuser client|setinfo client|setname commandlog|reset "
     "config|resetstat config|rewrite config|set script|flush script|load slowlog|reset"},
    {"nondeterministic_output request_policy:all_nodes response_policy:special",
     "latency|doctor latency|graph latency|histogram latency|history latency|latest"},
});

// The caller fills in the "spec" of this step of the search for keys.
MapWriter BeginSearchStep(ReplyWriter& reply, std::string_view type) {
  reply.Map(2);
  reply.Bulk("type");
  reply.Bulk(type);
  reply.Bulk("spec");
  return MapWriter(reply);
}

void WriteBeginSearch(ReplyWriter& reply, const KeySpec& spec) {
  if (spec.kind == KeySpec::Kind::kUnknown) {
    BeginSearchStep(reply, "unknown");
  } else if (spec.keyword.empty()) {
    BeginSearchStep(reply, "index").Key("index").Integer(spec.index);
  } else {
    MapWriter map = BeginSearchStep(reply, "keyword");
    map.Key("keyword").Bulk(UpperCase(spec.keyword));
    map.Key("startfrom").Integer(spec.index);
  }
}

void WriteFindKeys(ReplyWriter& reply, const KeySpec& spec) {
  if (spec.kind == KeySpec::Kind::kUnknown) {
    BeginSearchStep(reply, "unknown");
  } else if (spec.kind == KeySpec::Kind::kCounted) {
    MapWriter map = BeginSearchStep(reply, "keynum");
    map.Key("keynumidx").Integer(0);
    map.Key("firstkey").Integer(1);
    map.Key("keystep").Integer(spec.step);
  } else {
    MapWriter map = BeginSearchStep(reply, "range");
    map.Key("lastkey").Integer(spec.last);
    map.Key("keystep").Integer(spec.step);
    map.Key("limit").Integer(spec.limit);
  }
}

}  // namespace

std::vector<std::string_view> TipsOf(std::string_view command) {
  const auto words = [](std::string_view list) {
    std::vector<std::string_view> found;
    for (const auto word : std::views::split(list, ' '))
      found.emplace_back(word.begin(), word.end());
    return found;
  };
  for (const auto& [tips, commands] : kSharedTips) {
    if (std::ranges::count(words(commands), command) != 0) return words(tips);
  }
  return {};
}

void WriteCommandInfo(ReplyWriter& reply, const Command& command) {
  const FixedKeys keys(command.keys);
  reply.Array(10);
  reply.Bulk(command.name);
  reply.Integer(command.arity.words);
  WriteNameSet(reply, FlagNames(command));
  reply.Integer(keys.first);
  reply.Integer(keys.last);
  reply.Integer(keys.step);
  WriteNameSet(reply, AclCategories(command));
  const std::vector<std::string_view> tips = TipsOf(command.name);
  reply.Set(tips.size());
  for (const std::string_view tip : tips) reply.Bulk(tip);
  reply.Set(command.keys.specs.size());
  for (const KeySpec& spec : command.keys.specs) {
    MapWriter map(reply);
    WriteNameSet(map.Key("flags"), KeyFlagNames(spec.flags));
    WriteBeginSearch(map.Key("begin_search"), spec);
    WriteFindKeys(map.Key("find_keys"), spec);
  }
  if (command.subcommands.empty()) {
    reply.Set(0);
  } else {
    reply.Array(command.subcommands.size());
  }
  for (const Command* subcommand : command.subcommands) WriteCommandInfo(reply, *subcommand);
}

}  // namespace spillway
