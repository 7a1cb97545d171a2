#include "commands/command_info.h"

#include "base/text.h"
#include "commands/command_tips.h"
#include "commands/command_traits.h"
#include "resp/aggregates.h"

namespace spillway {
namespace {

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
