#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "engine/tiers/waiter.h"
#include "types/hot_value.h"

namespace spillway {

class Transaction;

// A cold store's name for one spilled value. A key that is spilled again gets another. The top bit
// is clear in the data file's handles, and must be set in those of any other store.
enum class ColdHandle : uint64_t {};

// The handle of a damaged key, which no store may hand out. See engine/tiers/damaged_key.h.
inline constexpr ColdHandle kDamagedHandle{1};

// The result of a fetch: nullopt if the store has no such key.
using Fetched = absl::StatusOr<std::optional<LoadedValue>>;

// A backend that holds values which do not fit in RAM. Keys, types and expiry times stay in RAM, so
// many commands never ask it. Thread-safe.
class ColdStore {
 public:
  struct Request {
    std::string key;
    ColdHandle handle;
    std::function<void(Fetched)> done;
  };

  virtual ~ColdStore() = default;

  // Takes over a value, or declines if it cannot just now. It is called with the key's shard
  // locked, and must not wait for a disk or a network.
  virtual std::optional<ColdHandle> Spill(int db, std::string_view key, HotValue value) = 0;

  // Tells the store that a spilled value now belongs to another key, and returns its handle from
  // now on. The sinks have the rename already. The key's shard is locked, so it must not wait.
  virtual ColdHandle Rename(ColdHandle handle, int /*db*/, std::string_view /*key*/) {
    return handle;
  }

  // Starts the reads in the background. Each `done` is called on a thread that holds no lock.
  virtual void StartFetches(std::vector<Request> requests) = 0;
  // Reads on the calling thread, for exclusive mode and snapshots. The caller may hold shards, so
  // the read must need none.
  virtual Fetched FetchNow(std::string_view key, ColdHandle handle) = 0;
  // Loads all unloaded keys on this thread, which ends warm-up. Only the store that warm-up reads
  // from implements it. Every shard is locked.
  virtual absl::Status LoadUnloaded(Transaction& /*transaction*/) { return absl::OkStatus(); }
  // Called once the engine has marked a key that this store reported as damaged. The key's shard is
  // locked.
  virtual void OnKeyDamaged(int /*db*/, std::string_view /*key*/) {}

  // The remaining methods are for a store that copies each value that it takes. They must not
  // block, since they may be called with shards locked.

  // If this is true, the engine releases every handle, and keeps a fetched value's handle until the
  // value changes. To move a copy, the store calls ReplaceHandle.
  virtual bool makes_copies() const { return false; }
  virtual void Release(ColdHandle /*handle*/) {}
  // Returns false once the copy is lost. A fetch of it then finds nothing.
  virtual bool Holds(ColdHandle /*handle*/) { return true; }
  // A count that grows whenever copies may have been lost, which makes the engine search for their
  // keys.
  virtual uint64_t losses() const { return 0; }
  // Whether part of the store is out of service, so that declining a value does not mean it is
  // full.
  virtual bool degraded() const { return false; }
  // Whether the store has declined a value, but is about to make room by itself.
  virtual bool room_coming() const { return false; }
  // Backpressure: while values arrive faster than the store can write them, writers call
  // AwaitRelief.
  virtual bool congested() const { return false; }
  virtual void AwaitRelief(const WaiterRef& /*waiter*/) {}
};

}  // namespace spillway
