#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "engine/tiers/cold_store.h"

// A damaged key is one whose value a store can no longer read. It stays in the keyspace as a cold
// entry that no fetch brings back, so it can be listed, overwritten and deleted, and it expires.

namespace spillway {

// The Engine::metadata entry named with this prefix and another entry's name marks that entry as
// damaged. The prefix is part of the file format.
inline constexpr std::string_view kDamagedPrefix = "damaged:";

// What a store still knows of a damaged key.
struct DamagedKey {
  uint32_t keyspace = 0;  // the store's own number for the key's database
  std::string name;
  Type type = Type::kString;
  std::optional<Millis> expiry_time;
};

// A store reports a damaged key as an error that carries the key, so that a caller which does not
// ask for the key sees a failure, and never a value.
absl::Status WithDamagedKey(absl::Status error, const DamagedKey& key);
std::optional<DamagedKey> DamagedKeyIn(const absl::Status& error);

// The reply to a command that needs the value of a damaged key.
absl::Status DamagedValueError(std::string_view key);
// Returns the start of a name, quoted and escaped for a reply or a field of INFO.
std::string PrintableName(std::string_view name);
// Returns the start of a name for the log, or a placeholder if user data must be hidden there.
std::string LoggedName(std::string_view name);

// Returns the dummy store of all damaged entries, from which every fetch fails.
ColdStore& StoreOfDamagedKeys();

}  // namespace spillway
