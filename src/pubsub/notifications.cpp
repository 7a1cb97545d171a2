#include <iterator>
#include <span>

#include <fmt/format.h>

#include "pubsub/broker.h"

namespace spillway {
namespace {

// Each name follows its length, since it may hold any byte: "1:a,2:bc".
std::string ListOfParts(std::span<const std::string_view> parts) {
  std::string list;
  for (const std::string_view part : parts) {
    fmt::format_to(std::back_inserter(list), "{}{}:{}", list.empty() ? "" : ",", part.size(), part);
  }
  return list;
}

}  // namespace

void PublishKeyEvent(Broker& broker, NotificationFilter filter, int db, std::string_view key,
                     const KeyEvent& event) {
  if (broker.CountNames(Topic::kChannel) + broker.CountNames(Topic::kPattern) == 0) return;
  const auto publish = [&](std::string_view space, std::string_view name,
                           std::string_view message) {
    fmt::memory_buffer channel;
    fmt::format_to(fmt::appender(channel), "__{}@{}__:{}", space, db, name);
    broker.Publish({channel.data(), channel.size()}, message);
  };
  if (filter.Has('K')) publish("keyspace", key, event.name);
  if (filter.Has('E')) publish("keyevent", event.name, key);
  if (event.parts.empty() || !filter.names_parts()) return;

  const std::string parts = ListOfParts(event.parts);
  if (filter.Has('S')) {
    publish("subkeyspace", key, fmt::format("{}|{}", event.name, parts));
  }
  if (filter.Has('T')) {
    publish("subkeyevent", event.name, fmt::format("{}:{}|{}", key.size(), key, parts));
  }
  // A line break separates the key from the field in this channel's name.
  if (filter.Has('I') && key.find('\n') == std::string_view::npos) {
    for (const std::string_view part : event.parts) {
      publish("subkeyspaceitem", fmt::format("{}\n{}", key, part), event.name);
    }
  }
  if (filter.Has('V')) {
    publish("subkeyspaceevent", fmt::format("{}|{}", event.name, key), parts);
  }
}

}  // namespace spillway
