#include "pubsub/notifications.h"

#include <iterator>
#include <span>

#include <fmt/format.h>

#include "pubsub/broker.h"

namespace spillway {
namespace {

// A letter's place is its bit. Those before K are in the order of EventClass. The classes d
// and a are those of modules and arrays, and have no events here.
constexpr std::string_view kLetterOfBit = "g$lshzxetmnocKEdaSTIV";

constexpr uint32_t BitsOfLetters(std::string_view letters) {
  uint32_t bits = 0;
  for (const char letter : letters) bits |= 1U << kLetterOfBit.find(letter);
  return bits;
}

static_assert(kLetterOfBit[static_cast<size_t>(EventClass::kTypeChanged)] == 'c');

constexpr uint32_t kClassesOfA = BitsOfLetters("g$lshzxetda");
constexpr uint32_t kOnKeyChannel = BitsOfLetters("K");
constexpr uint32_t kOnEventChannel = BitsOfLetters("E");
constexpr uint32_t kPartsByKey = BitsOfLetters("S");
constexpr uint32_t kPartsByEvent = BitsOfLetters("T");
constexpr uint32_t kOnPartChannel = BitsOfLetters("I");
constexpr uint32_t kPartsByEventAndKey = BitsOfLetters("V");

// Each name follows its length, since it may hold any byte: "1:a,2:bc".
std::string ListOfParts(std::span<const std::string_view> parts) {
  std::string list;
  for (const std::string_view part : parts) {
    fmt::format_to(std::back_inserter(list), "{}{}:{}", list.empty() ? "" : ",", part.size(), part);
  }
  return list;
}

}  // namespace

absl::StatusOr<NotificationFilter> NotificationFilter::Parse(std::string_view letters) {
  NotificationFilter filter;
  for (const char letter : letters) {
    if (letter != 'A' && kLetterOfBit.find(letter) == std::string_view::npos) {
      return Error("Invalid event class character. Use 'Ag$lshzxeKEtmdnocaSTIV'.");
    }
    filter.bits_ |= letter == 'A' ? kClassesOfA : BitsOfLetters({&letter, 1});
  }
  return filter;
}

std::string NotificationFilter::Letters() const {
  const bool all = (bits_ & kClassesOfA) == kClassesOfA;
  std::string letters = all ? "A" : "";
  // As in Redis, n, o and c are not shown beside an A, though they are in force.
  for (const char letter : std::string_view(all ? "KEmSTIV" : "g$lshzxetdanocKEmSTIV")) {
    if ((bits_ & BitsOfLetters({&letter, 1})) != 0) letters += letter;
  }
  return letters;
}

bool NotificationFilter::names_parts() const {
  return (bits_ & (kPartsByKey | kPartsByEvent | kOnPartChannel | kPartsByEventAndKey)) != 0;
}

void NotificationFilter::Publish(Broker& broker, int db, std::string_view key,
                                 const KeyEvent& event) const {
  if (broker.CountNames(Topic::kChannel) + broker.CountNames(Topic::kPattern) == 0) return;
  const auto publish = [&](std::string_view space, std::string_view name,
                           std::string_view message) {
    fmt::memory_buffer channel;
    fmt::format_to(fmt::appender(channel), "__{}@{}__:{}", space, db, name);
    broker.Publish({channel.data(), channel.size()}, message);
  };
  if ((bits_ & kOnKeyChannel) != 0) publish("keyspace", key, event.name);
  if ((bits_ & kOnEventChannel) != 0) publish("keyevent", event.name, key);
  if (event.parts.empty() || !names_parts()) return;

  const std::string parts = ListOfParts(event.parts);
  if ((bits_ & kPartsByKey) != 0) {
    publish("subkeyspace", key, fmt::format("{}|{}", event.name, parts));
  }
  if ((bits_ & kPartsByEvent) != 0) {
    publish("subkeyevent", event.name, fmt::format("{}:{}|{}", key.size(), key, parts));
  }
  // A line break is what parts the key from the field in this channel's name.
  if ((bits_ & kOnPartChannel) != 0 && key.find('\n') == std::string_view::npos) {
    for (const std::string_view part : event.parts) {
      publish("subkeyspaceitem", fmt::format("{}\n{}", key, part), event.name);
    }
  }
  if ((bits_ & kPartsByEventAndKey) != 0) {
    publish("subkeyspaceevent", fmt::format("{}|{}", event.name, key), parts);
  }
}

}  // namespace spillway
