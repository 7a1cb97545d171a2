#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "engine/change.h"
#include "engine/log/log_batch.h"
#include "engine/tiers/waiter.h"

namespace spillway {

// A backend that stores changes to the keyspace, such as the data file. Thread-safe.
class ChangeSink {
 public:
  virtual ~ChangeSink() = default;

  // Appends the commit's stored form to `out`. It is called on the committing thread while the
  // commit's shards are locked, and before the commit has a position. It must not wait, and should
  // write to nothing that other threads use.
  virtual void Encode(const Commit& commit, Rope& out, EncodedCommit& encoded) = 0;
  // Takes the next encoded commits. Calls never overlap, and must neither wait for a disk nor use
  // the log.
  virtual void Append(const LogBatch& /*batch*/) {}

  // The remaining methods are for a sink that can fail or fall behind.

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

  // Write hands the commits up to `position` to the kernel. Flush makes them as durable as they
  // must be before a client hears of them.
  virtual absl::Status Write(LogPosition /*position*/) { return absl::OkStatus(); }
  virtual absl::Status Flush(LogPosition /*position*/) { return absl::OkStatus(); }
  // How far Write and Flush have come.
  virtual LogPosition written() const { return UINT64_MAX; }
  virtual LogPosition flushed() const { return UINT64_MAX; }
  // Whether Flush returns without waiting for a disk.
  virtual bool flushes_quickly() const { return true; }
  // Whether some commits could not be flushed, and are being retried.
  virtual bool failing() const { return false; }
  // Returns an error if a commit that could not be flushed touches `key`, in any database. A null
  // `key` stands for any key.
  virtual absl::Status CheckFlushed(const std::string_view* /*key*/) { return absl::OkStatus(); }
};

}  // namespace spillway
