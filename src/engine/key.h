#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "base/text/hash.h"

namespace spillway {

// A key's name with its hash, which is computed once and used both to route and to find the key.
struct Key {
  Key(std::string_view key_name)  // NOLINT(google-explicit-constructor)
      : name(key_name), hash(KeyedHash(key_name)) {}
  Key(std::string_view key_name, uint64_t key_hash) : name(key_name), hash(key_hash) {}

  std::string_view name;
  uint64_t hash;
};

class Transaction;

// The letters of `notify-keyspace-events` that choose classes of events.
inline constexpr std::string_view kEventClassLetters = "g$lshzxetdamnoc";

// A class of events is the position of its letter. Extensions get theirs from EventClassOf.
// NOLINTNEXTLINE(readability-enum-initial-value): their letters leave a gap.
enum class EventClass : uint8_t {
  kGeneric,
  kString,
  kList,
  kSet,
  kHash,
  kSortedSet,
  kExpired,
  kEvicted,
  kStream,
  kModule,
  kKeyMiss = kEventClassLetters.find('m'),
  kNew,
  kOverwritten,
  kTypeChanged,
};

// A letter that no class has does not compile.
consteval EventClass EventClassOf(char letter) {
  return static_cast<EventClass>(&kEventClassLetters.at(kEventClassLetters.find(letter)) -
                                 kEventClassLetters.data());
}

// A handler's one report of what it did to a key. WATCH, keyspace notifications and blocked clients
// are all fed from it.
struct KeyEvent {
  EventClass event_class = EventClass::kGeneric;
  std::string_view name;     // as keyspace notifications give it; none is sent if it is empty
  bool breaks_watch = true;  // false for what Redis does not count as a change, such as XGROUP
  std::span<const std::string_view> parts;  // the hash fields that the event concerns
};

inline constexpr KeyEvent kDelEvent{EventClass::kGeneric, "del"};
inline constexpr KeyEvent kUnnamedEvent{};

// Receives keyspace events, while the shards concerned are locked.
class KeyObserver {
 public:
  virtual ~KeyObserver() = default;

  virtual void OnKeyEvent(int db, Key key, const KeyEvent& event) = 0;
  // Called just before all of a database's keys leave, or just after they arrive, as in FLUSHDB and
  // SWAPDB.
  virtual void OnAllKeys(Transaction& transaction, int db) = 0;
  // Whether an event should list its parts even where that takes copying them.
  virtual bool wants_parts() const { return false; }
};

}  // namespace spillway
