#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "engine/tiers/hot_value.h"
#include "engine/tiers/waiter.h"

namespace spillway {

class Transaction;

// A cold store's name for one spilled value. A key that is spilled again gets another. The top bit
// is clear in the data file's handles, and must be set in those of any other store.
enum class ColdHandle : uint64_t {};

// No store hands this one out. It is that of a damaged key: see engine/damaged_key.h.
inline constexpr ColdHandle kDamagedHandle{1};

// Nothing if the store has no such key.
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

  // Starts the reads. Each `done` is called on a thread that holds no lock.
  virtual void StartFetches(std::vector<Request> requests) = 0;
  // Reads on this thread, for exclusive mode and snapshots. It may hold shards, so the read must
  // need none.
  virtual Fetched FetchNow(std::string_view key, ColdHandle handle) = 0;
  // For the store that warm-up reads from: ends it on this thread. Every shard is locked.
  virtual absl::Status LoadUnloaded(Transaction& /*transaction*/) { return absl::OkStatus(); }
  // The engine has taken in a damaged key that this store reported. The key's shard is locked.
  virtual void OnKeyDamaged(int /*db*/, std::string_view /*key*/) {}

  // The rest is for a store that makes a copy of each value that it takes. None of it waits, and it
  // may be called with shards locked.

  // If so, the engine releases every handle, and keeps one after a fetch until the value changes.
  // To move a copy, the store calls ReplaceHandle.
  virtual bool makes_copies() const { return false; }
  virtual void Release(ColdHandle /*handle*/) {}
  // False once the copy is lost, and a fetch of it then finds nothing.
  virtual bool Holds(ColdHandle /*handle*/) { return true; }
  // Grows whenever copies may have been lost, which sends the engine looking for their keys.
  virtual uint64_t losses() const { return 0; }
  // Whether a part of it is out of service, so that it declines for that and not for being full.
  virtual bool degraded() const { return false; }
  // Whether it has declined a value, but is about to make room by itself.
  virtual bool room_coming() const { return false; }
  // Whether it takes values faster than it can put them away. Writers then wait for relief.
  virtual bool congested() const { return false; }
  virtual void AwaitRelief(const WaiterRef& /*waiter*/) {}
};

}  // namespace spillway
