#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "backends/remote/rebuilder.h"

namespace spillway {

// What INFO shows of the tier.
struct RemoteReport {
  std::vector<NodeReport> nodes;
  PageTable::Totals pages;
  uint64_t fetches;
  uint64_t fetch_p50_micros;
  uint64_t fetch_p99_micros;
  uint64_t rebuilt_pages;
  uint64_t damaged_records;
};

// The cold store that keeps values in the RAM of spillway-memory nodes.
class RemoteStore final : public ColdStore {
 public:
  RemoteStore(Engine& engine, Libfabric library, const RemoteSettings& settings, Logger& logger);
  RemoteStore(const RemoteStore&) = delete;
  RemoteStore& operator=(const RemoteStore&) = delete;
  ~RemoteStore() override { Stop(); }

  NodeSet& nodes() { return nodes_; }
  // Stops the threads and disconnects from the nodes. The caller holds no shard.
  void Stop();

  RemoteReport Report();
  LatencyCounts FetchDurations() { return fetcher_.latency().Read(); }
  void ResetStatistics() { fetcher_.latency().Reset(); }

  std::optional<ColdHandle> Spill(int db, std::string_view key, HotValue value) override;
  ColdHandle Rename(ColdHandle handle, int, std::string_view key) override {
    pages_.Rename(handle, key);
    return handle;
  }
  void StartFetches(std::vector<Request> requests) override { fetcher_.Start(std::move(requests)); }
  Fetched FetchNow(std::string_view key, ColdHandle handle) override {
    return fetcher_.FetchNow(key, handle);
  }
  bool makes_copies() const override { return true; }
  void Release(ColdHandle handle) override { pages_.Release(handle); }
  bool Holds(ColdHandle handle) override { return pages_.Holds(handle); }
  uint64_t losses() const override { return nodes_.losses() + fetcher_.lost_records(); }
  bool degraded() const override { return nodes_.AnyDown(); }
  bool room_coming() const override { return pages_.room_coming(); }
  bool congested() const override { return pages_.congested(); }
  void AwaitRelief(const WaiterRef& waiter) override;

 private:
  // Does one step of the background thread. Returns whether to call again at once.
  bool Tend();
  void LogLostKeys();

  Engine& engine_;
  Logger& logger_;
  RecordKey key_;
  NodeSet nodes_;
  PageTable pages_;
  Fetcher fetcher_;
  Rebuilder rebuilder_;
  // Collections of at least this size are declined for a while without serializing them, which is
  // slow.
  Relaxed<size_t> too_large_ = SIZE_MAX;
  // Only the background thread uses the next three fields.
  int64_t flushed_at_ = 0;
  int64_t slow_chores_at_ = 0;
  uint64_t lost_keys_logged_ = 0;
  PeriodicThread thread_;
};

}  // namespace spillway
