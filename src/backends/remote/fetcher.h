#pragma once

#include <atomic>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "backends/remote/page_table.h"
#include "base/latency.h"
#include "base/sync/periodic_thread.h"
#include "engine/settings.h"

namespace spillway {

// Reads a range of one copy of a page, and waits for it. Returns nullopt if the node is lost.
std::optional<std::string> ReadAndWait(const PageCopy& copy, size_t offset, size_t size);

// Reads records from memory nodes and verifies them, trying each copy in turn. A record with no
// good copy is released, and counts as lost. Thread-safe.
//
// Results are delivered on the fetcher's own thread. A link's thread cannot do that, since it would
// wait for a shard whose holder may be waiting for the link.
class Fetcher {
 public:
  Fetcher(NodeSet& nodes, PageTable& pages, const RecordKey& key, const EngineSettings& settings,
          Logger& logger);

  void Start(std::vector<ColdStore::Request> requests);
  Fetched FetchNow(std::string_view key, ColdHandle handle);
  // Reads and decrypts a record on this thread. The result points into `bytes`.
  std::optional<RemoteRecord> ReadNow(ColdHandle handle, RecordCipher& cipher, std::string& bytes);
  // Releases a record that has no good copy, and counts it as lost.
  void GiveUp(ColdHandle handle);

  // Wakes the fetcher's thread, after transfers have finished.
  void Nudge();
  // From now on a fetch that finds nothing is an error, and not a loss.
  void BeginStop() { stopping_ = true; }
  // Stops the thread and delivers the remaining results. Call it after the links have stopped.
  void FinishStop();

  LatencyHistogram& latency() { return latency_; }
  uint64_t damaged_records() const { return damaged_records_; }
  // Counts the records that were given up although their nodes were up.
  uint64_t lost_records() const { return lost_records_; }

 private:
  struct Fetch {
    ColdStore::Request request;
    int64_t started_at;
    RecordLocation location;
    const NodeLink* source = nullptr;  // of `location.sealed`
  };
  using FetchRef = std::shared_ptr<Fetch>;

  RecordLocation Locate(ColdHandle handle);
  // Returns false if no copy is left to try.
  bool ReadNextCopy(const FetchRef& fetch);
  void Arrive(FetchRef fetch);
  // Returns false if no Nudge came within a second.
  bool AwaitNudge();
  // Completes the fetches whose reads have arrived, and returns whether there were any.
  bool Deliver();
  std::optional<RemoteRecord> Check(RecordCipher& cipher, ColdHandle handle, RecordPlace place,
                                    std::string& sealed, const NodeLink* source);
  Fetched Conclude(std::string_view key, ColdHandle handle,
                   const std::optional<RemoteRecord>& record, int64_t started_at);

  NodeSet& nodes_;
  PageTable& pages_;
  const RecordKey& key_;
  const EngineSettings& settings_;
  Logger& logger_;
  RecordCipher cipher_;  // used only by the fetcher's thread
  LatencyHistogram latency_;
  std::atomic<uint64_t> damaged_records_ = 0;
  std::atomic<uint64_t> lost_records_ = 0;
  std::atomic<bool> stopping_ = false;
  std::mutex mutex_;
  std::condition_variable changed_;
  bool nudged_ = false;
  std::vector<FetchRef> arrived_;
  PeriodicThread thread_;
};

}  // namespace spillway
