#pragma once

#include <cstddef>
#include <string_view>

#include "engine/change.h"
#include "engine/tiers/waiter.h"

namespace spillway {

// A backend that keeps or forwards what happens to the keyspace. Thread-safe.
class ChangeSink {
 public:
  virtual ~ChangeSink() = default;

  // Called while the commit's shards are still locked, so commits that share a key arrive in the
  // order in which they happened. It must not wait for a disk or a network.
  virtual void Append(const Commit& commit) = 0;

  // The rest is for a sink that can fail or fall behind. Only the last two are called with shards
  // locked.

  // Before a write of about `bytes` changes anything: why it could not be kept, if so.
  virtual absl::Status AdmitWrite(size_t /*bytes*/) { return absl::OkStatus(); }
  // The same for a write that adds no data, such as a delete. `bytes` is zero for a flush.
  virtual absl::Status AdmitRemoval(size_t bytes) { return AdmitWrite(bytes); }
  // Whether a write that is refused just now should AwaitRelief, and then ask again.
  virtual bool making_room() const { return false; }
  // Whether writers should wait for the sink to catch up, and how they do.
  virtual bool congested() const { return false; }
  virtual void AwaitRelief(const WaiterRef& /*waiter*/) {}

  // Makes every commit appended so far as safe as it must be before a client hears of it.
  virtual absl::Status Flush() { return absl::OkStatus(); }
  // Whether Settle would now return without waiting for a disk.
  virtual bool flushes_quickly() const { return true; }
  // Whether some commits could not be settled, and are being tried again.
  virtual bool failing() const { return false; }
  // While it is: an error if one of them touches `key`, in any database, or any key if it is null.
  virtual absl::Status CheckFlushed(const std::string_view* /*key*/) { return absl::OkStatus(); }
};

}  // namespace spillway
