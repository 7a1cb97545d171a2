#pragma once

#include <concepts>
#include <memory>
#include <optional>
#include <string_view>

#include <absl/functional/function_ref.h>

#include "base/status.h"
#include "engine/edit.h"
#include "engine/key.h"
#include "engine/transaction.h"

namespace spillway {

struct DamagedKey;

// What a lookup does besides finding the key.
enum class Access : uint8_t {
  kRead,   // marks the key as used, and counts a hit or a miss
  kWrite,  // only marks it
  kPeek,   // only counts
  kProbe,  // neither
};

// What a command needs to have in RAM.
enum class Need : uint8_t {
  kKey,       // whether it exists, its type and its expiry time
  kToChange,  // the same, and the value if a snapshot has not got it yet
  kValue,
};

// Where to fetch what is not.
struct Whereabouts {
  // No fetch will bring it.
  bool damaged() const { return handle == kDamagedHandle; }

  ColdStore* store;
  ColdHandle handle;
  bool large = false;
};

// What is known of a key without reading its value.
struct KeyInfo {
  Type type;
  std::optional<Millis> expiry_time;
  UseMark mark;
};

// How a value is held.
struct Footprint {
  std::string_view encoding;
  size_t bytes;  // with its entry and its share of the table
};

// What writing a value does to its key's expiry time.
struct Expiry {
  static Expiry Never() { return {}; }
  static Expiry Keep() { return {.keep = true}; }
  static Expiry At(std::optional<Millis> expiry_time) { return {.expiry_time = expiry_time}; }

  bool keep = false;
  std::optional<Millis> expiry_time;
};

struct DatabaseSize {
  size_t keys = 0;
  size_t cold_keys = 0;
  size_t unloaded_keys = 0;  // which `keys` includes, and the figures below do not
  size_t keys_with_expiry_time = 0;
  size_t keys_with_part_expiry_time = 0;
  size_t bytes = 0;
  size_t slack_bytes = 0;  // free pool slots, which `bytes` includes
};

absl::Status WrongTypeError();

// One numbered database, as a running transaction sees it: everything that a command may do to
// keys. Each key must lie in a shard that the transaction holds. A key past its expiry time is
// deleted on sight and never shown. Every change reaches the sinks and the observer from here.
//
// What a method needs of a key must be in RAM, which Load ensures. Find and FindString load for
// themselves, since they may be given keys that no one could list beforehand.
//
// The busiest methods take a Key by reference: copying one that has just been made stalls the
// processor.
//
// Views and pointers stay valid until their own key is changed or the transaction ends.
class Database {
 public:
  // Without `marks_reads`, looking a key up does not count as a use of it, even to change it.
  Database(Transaction& transaction, int index, bool marks_reads = true)
      : transaction_(transaction), index_(index), marks_reads_(marks_reads) {}

  int index() const { return index_; }
  Millis now() const { return transaction_.now(); }
  // Whether a key that is given this expiry time is gone at once.
  bool HasPassed(Millis expiry_time) const { return expiry_time <= transaction_.expiry_cutoff(); }
  Transaction& transaction() { return transaction_; }
  const PackingLimits& packing_limits() { return transaction_.engine().settings().packing; }

  // Keys of any type.

  bool Exists(Key key, Access access = Access::kProbe) {
    return static_cast<bool>(Lookup(key, access));
  }
  std::optional<KeyInfo> Inspect(Key key, Access access = Access::kProbe);
  std::optional<Millis> ExpiryTimeOf(Key key);
  std::optional<Footprint> Measure(Key key, Access access = Access::kPeek);
  // These three return whether the key existed.
  bool Delete(const Key& key, const KeyEvent& event = kDelEvent);
  bool SetExpiryTime(Key key, std::optional<Millis> expiry_time, const KeyEvent& event);
  // Replaces whatever the key held. A vacant value deletes the key instead, with a "del" event.
  bool Put(Key key, std::unique_ptr<Value> value, const KeyEvent& event, Expiry expiry = {});
  // The same for a value from outside. It keeps the value's expiry time, even one that has passed.
  bool Put(Key key, LoadedValue& value, const KeyEvent& event);
  void SetMark(Key key, UseMark mark) { FindQuietly(key)->mark = mark; }
  // Nothing if the key is absent.
  std::optional<HotValue> View(Key key);
  // Null if the key is absent. Take deletes it. A running snapshot gets the value first, since a
  // replica makes its own copy from what the snapshot holds.
  std::unique_ptr<Value> Copy(Key key);
  std::unique_ptr<Value> Take(Key key, const KeyEvent& event);

  // Strings. `bytes` must not be a view of the key's own value.

  // Inline, since returning so large a result through memory stalls the processor.
  [[gnu::always_inline]] absl::StatusOr<std::optional<std::string_view>> FindString(
      const Key& key, Access access = Access::kRead) {
    if (transaction_.engine().tiered()) RETURN_IF_ERROR(Load(key, Need::kValue));
    const EntryRef entry = Lookup(key, access);
    if (!entry) return std::optional<std::string_view>();
    if (entry->shape.type != Type::kString) return WrongTypeError();
    return std::optional(entry->string());
  }
  // Replaces a value of any type. A new expiry time adds an "expire" event.
  void SetString(const Key& key, std::string_view bytes, const KeyEvent& event,
                 const Expiry& expiry = {});
  // Overwrites part of a string, creating it and filling any gap with zeros. The key must not hold
  // another type. Returns the new length.
  size_t WriteString(Key key, size_t offset, std::string_view bytes, const KeyEvent& event);

  // Collections. Each of these fails with WRONGTYPE if the key holds something other than a T.

  // Null if the key is absent.
  template <std::derived_from<Value> T>
  absl::StatusOr<const T*> Find(Key key, Access access = Access::kRead) {
    if (transaction_.engine().tiered()) RETURN_IF_ERROR(Load(key, Need::kValue));
    const EntryRef entry = Lookup(key, access);
    if (!entry) return static_cast<const T*>(nullptr);
    if (entry->shape.type != T::kType) return WrongTypeError();
    return static_cast<const T*>(VisibleObject(entry));
  }

  // An Edit that tests false if the key is absent.
  template <std::derived_from<Value> T>
  absl::StatusOr<Edit<T>> EditExisting(Key key, Access access = Access::kWrite) {
    ASSIGN_OR_RETURN(const T* value, Find<T>(key, access));
    return Edit<T>(*this, key, const_cast<T*>(value));
  }

  // An absent key gets an empty T, and comes to exist at the Edit's first Report.
  template <std::derived_from<Value> T>
  absl::StatusOr<Edit<T>> EditOrCreate(Key key) {
    ASSIGN_OR_RETURN(const T* value, Find<T>(key, Access::kWrite));
    if (value == nullptr) return Edit<T>(*this, key, std::make_unique<T>());
    return Edit<T>(*this, key, const_cast<T*>(value));
  }

  // The whole database. These need every shard.

  using NameVisitor = absl::FunctionRef<void(std::string_view key, Type type)>;
  DatabaseSize Size();
  // Estimated from a sample; zero if no key has an expiry time.
  Millis AverageTimeToLive();
  // Visits about `count` keys and returns the next cursor, which is below 2^53 and 0 at the end.
  uint64_t Scan(uint64_t cursor, size_t count, NameVisitor visit);
  void ForEachKey(NameVisitor visit);
  std::optional<std::string_view> RandomKey();
  void Flush(bool in_background);
  void SwapWith(Database& other);
  // Visits a kPut for each key, until one fails. It fetches cold values, and leaves them cold. It
  // passes over the keys that ForEachDamagedKey visits.
  absl::Status Describe(absl::FunctionRef<absl::Status(const Change&)> visit);
  using DamagedKeyVisitor = absl::FunctionRef<void(std::string_view key, const KeyInfo& info)>;
  void ForEachDamagedKey(DamagedKeyVisitor visit);

  // Values that are out of RAM.

  // Nothing if what is needed is here.
  std::optional<Whereabouts> Missing(const Key& key, Need need);
  // Fetches it on this thread.
  absl::Status Load(Key key, Need need);
  // Takes in what was fetched, unless the key has changed meanwhile.
  absl::Status Install(Key key, ColdHandle handle, Fetched fetched);
  // Takes in a key of this database's backlog, unless it has been loaded or deleted already.
  void Warm(Key key, LoadedValue value);
  void WarmDamaged(Key key, const DamagedKey& damaged);
  // Whether a writer of the key should wait for the running snapshot.
  bool IsHeldUpBySnapshot(Key key);
  // Returns false if the store declines.
  bool Spill(EntryRef entry);
  void SpillIfAllowed(Key key);
  // Does without a copy that the spill store has lost. A cold value is left to the fallback store,
  // or if there is none its key is doomed. Returns false if the fallback declines just now.
  bool GiveUpCopy(const EntryRef& entry);

  // For the engine's own upkeep, on entries of this database.

  void Expire(const EntryRef& entry);
  void Evict(const EntryRef& entry);
  void DropLost(const EntryRef& entry);
  // Removes up to `most` of the value's due parts. Returns whether the key is still there.
  bool ExpireParts(EntryRef& entry, size_t most);
  // What the key's value takes in RAM. Nothing if it is absent or cold; an expired key counts.
  std::optional<size_t> BytesInRam(const Key& key);
  // Adds a kPut of such a key, as it is now, to `commit`.
  void AddPutTo(Commit& commit, const Key& key, bool replaces);

 private:
  friend class OpenValue;

  Shard& ShardOf(uint64_t hash) { return transaction_.shard(transaction_.engine().ShardOf(hash)); }
  Partition& PartitionOf(uint64_t hash);
  EntryRef Lookup(const Key& key, Access access);
  EntryRef DropWhatHasExpired(const Partition& partition, EntryRef entry);
  const Value* VisibleObject(const EntryRef& entry) {
    if (!entry->shape.part_timer) [[likely]]
      return entry->object();
    return HidesParts(entry) ? &transaction_.WithoutExpiredParts(*entry->object())
                             : entry->object();
  }
  bool HidesParts(const EntryRef& entry);
  // Every change to an entry that exists starts with this.
  void BeforeChange(const EntryRef& entry) {
    Engine& engine = transaction_.engine();
    if (engine.snapshot().running() && entry) [[unlikely]]
      engine.snapshot().HandOver(engine, PartitionOf(entry.hash), *entry);
  }

  void NoteIfOwnExpiryTime(Key key);
  // Gives the key an entry of this shape, new or in place of `existing` and its value.
  EntryRef Overwrite(const Key& key, const EntryRef& existing, EntryShape shape,
                     const Expiry& expiry);
  EntryRef StoreString(const Key& key, const EntryRef& existing, std::string_view bytes,
                       const Expiry& expiry);
  EntryRef StoreObject(const Key& key, const EntryRef& existing, std::unique_ptr<Value> value,
                       const Expiry& expiry);
  // Keeps a short string in the entry, whichever form it comes in.
  EntryRef StoreValue(const Key& key, const EntryRef& existing, std::unique_ptr<Value> value,
                      const Expiry& expiry);
  EntryRef StoreLoaded(Key key, EntryRef existing, LoadedValue value, const Expiry& expiry);
  std::unique_ptr<Value> Remove(const EntryRef& entry, const KeyEvent& event);

  EntryRef FindQuietly(const Key& key);
  // Ahead of a change to the value, or the end of its key.
  void ReleaseCopy(const EntryRef& entry);
  void KeepCopy(EntryRef entry, ColdHandle handle);
  void KeepInFallback(const EntryRef& entry);
  // Returns false if there is no fallback store, or it declines.
  bool SpillToFallback(EntryRef entry);
  // For a cold entry whose value `store` has reported as damaged.
  void MarkDamaged(const EntryRef& entry, ColdStore& store);
  // Null unless the key is absent and may be in this database's backlog.
  UnloadedKeys* UnloadedKeysWith(Key key, const EntryRef& entry);
  EntryRef TakeUnloaded(Key key, UnloadedKeys& unloaded, LoadedValue value);

  // Stores, records and announces it. Returns whether the key existed.
  bool PutString(const Key& key, std::string_view bytes, const KeyEvent& event,
                 const Expiry& expiry);
  // For a string in RAM, all of the change; otherwise all but the payload.
  Change PutOf(const Partition& partition, const Entry& entry) const;
  void AddPutTo(Commit& commit, const EntryRef& entry, bool replaces);
  // Also announces the key if it is new.
  void RecordPut(const Key& key, const EntryRef& entry, bool replaces);
  void RecordEdit(Key key, Type type, std::string_view operations, Resize resize,
                  bool has_part_expiry_time = false);
  void Announce(const Key& key, const KeyEvent& event);

  Transaction& transaction_;
  int index_;
  bool marks_reads_;
};

}  // namespace spillway
