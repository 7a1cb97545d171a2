#pragma once

#include <cstddef>
#include <string_view>

#include "engine/change.h"
#include "engine/tiers/waiter.h"

namespace spillway {

// A backend that stores or forwards changes to the keyspace, such as the data file or replication.
// Thread-safe.
class ChangeSink {
 public:
  virtual ~ChangeSink() = default;

  // Called while the commit's shards are still locked, so commits that share a key arrive in the
  // order in which they happened. It must not wait for a disk or a network.
  virtual void Append(const Commit& commit) = 0;

  // The remaining methods are for a sink that can fail or fall behind. Only failing and
  // CheckFlushed are called with shards locked.

  // Called before a write of about `bytes` changes anything. An error refuses the write.
  virtual absl::Status AdmitWrite(size_t /*bytes*/) { return absl::OkStatus(); }
  // Like AdmitWrite, for a write that adds no data, such as a delete. `bytes` is zero for FLUSHDB
  // and FLUSHALL.
  virtual absl::Status AdmitRemoval(size_t bytes) { return AdmitWrite(bytes); }
  // Whether a write that was just refused should call AwaitRelief and then try again.
  virtual bool making_room() const { return false; }
  // Backpressure: while the sink is congested, writers call AwaitRelief to wait for it to catch up.
  virtual bool congested() const { return false; }
  virtual void AwaitRelief(const WaiterRef& /*waiter*/) {}

  // Makes every commit appended so far as durable as it must be before a client gets its reply.
  virtual absl::Status Flush() { return absl::OkStatus(); }
  // Whether Flush would now return without waiting for a disk.
  virtual bool flushes_quickly() const { return true; }
  // Whether some commits could not be flushed, and are being retried.
  virtual bool failing() const { return false; }
  // Returns an error if a commit that could not be flushed touches `key`, in any database. A null
  // `key` stands for any key.
  virtual absl::Status CheckFlushed(const std::string_view* /*key*/) { return absl::OkStatus(); }
};

}  // namespace spillway
