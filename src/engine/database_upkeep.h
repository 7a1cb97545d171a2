#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include <absl/functional/function_ref.h>

#include "engine/database.h"

namespace spillway {

struct DamagedKey;

// What a command needs to have in RAM.
enum class Need : uint8_t {
  kKey,       // whether the key exists, its type and its expiry time
  kToChange,  // those, and the value if a running snapshot has not saved it yet
  kValue,
};

// Where to fetch a key or value that is not in RAM.
struct ColdLocation {
  // Whether the stored value is damaged, so that no fetch will bring it.
  bool damaged() const { return handle == kDamagedHandle; }

  ColdStore* store;
  ColdHandle handle;
  bool large = false;
};

// What the server itself does to a database, and no command may: it moves values between RAM and
// a cold store, loads keys after a restart, and removes keys that have expired or must make room.
class DatabaseUpkeep : public Database {
 public:
  using Database::Database;
  using Database::transaction;

  // Bringing values into RAM.

  // Where to fetch what `need` asks of the key, or nothing if that is in RAM already.
  std::optional<ColdLocation> Missing(const Key& key, Need need);
  // Fetches whatever is missing, on this thread.
  absl::Status Load(Key key, Need need);
  // Stores what was fetched, unless the key has changed meanwhile.
  absl::Status Install(Key key, ColdHandle handle, Fetched fetched);
  // Stores one of the unloaded keys during warm-up, unless it has been loaded or deleted already.
  void Warm(Key key, LoadedValue value);
  void WarmDamaged(Key key, const DamagedKey& damaged);

  // Moving values out of RAM.

  // Moves the entry's value to the spill store. Returns false if the store declines.
  bool Spill(EntryRef entry);
  void SpillIfAllowed(Key key);
  // Does without a copy that the spill store has lost. A cold value is left to the fallback store;
  // without one, its key is deleted when next seen. Returns false if the fallback declines just
  // now.
  bool GiveUpCopy(const EntryRef& entry);

  // Removing keys.

  void Expire(const EntryRef& entry);
  void Evict(const EntryRef& entry);
  // Deletes a key whose value no store has any more.
  void DropLost(const EntryRef& entry);
  // Removes up to `most` of the value's expired parts. Returns whether the key is still there.
  bool ExpireParts(EntryRef& entry, size_t most);

  // Describing the data to sinks and snapshots.

  // Whether a writer of the key should wait for the running snapshot.
  bool IsHeldUpBySnapshot(Key key);
  // What the key's value takes in RAM, even if it has expired. Nothing if it is absent or cold.
  std::optional<size_t> BytesInRam(const Key& key);
  // Adds a put of a key whose value is in RAM to `commit`.
  void AddPutTo(Commit& commit, const Key& key, bool replaces);
  // Visits a put for each undamaged key, until one fails. It fetches cold values, and leaves them
  // cold. It needs every shard.
  absl::Status Describe(absl::FunctionRef<absl::Status(const Change&)> visit);
  using DamagedKeyVisitor = absl::FunctionRef<void(std::string_view key, const KeyInfo& info)>;
  // Visits the keys whose stored value is damaged. It needs every shard.
  void ForEachDamagedKey(DamagedKeyVisitor visit);

 private:
  EntryRef StoreLoaded(Key key, EntryRef existing, LoadedValue value, const Expiry& expiry);
  void KeepCopy(EntryRef entry, ColdHandle handle);
  void KeepInFallback(const EntryRef& entry);
  // Returns false if there is no fallback store, or if it declines.
  bool SpillToFallback(EntryRef entry);
  // Marks a cold entry whose value `store` has reported as damaged.
  void MarkDamaged(const EntryRef& entry, ColdStore& store);
  // The database's unloaded keys if `key` has no entry and may be among them, or else null.
  UnloadedKeys* UnloadedKeysWith(Key key, const EntryRef& entry);
  EntryRef TakeUnloaded(Key key, UnloadedKeys& unloaded, LoadedValue value);
};

}  // namespace spillway
