#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <mutex>
#include <utility>

#include "base/sync/periodic_thread.h"
#include "config/config.h"
#include "dispatch/services.h"
#include "engine/transaction.h"

namespace spillway {

// Histograms of the sizes of the values in RAM, which a walk over all shards fills in.
class KeySizeCount {
 public:
  // Visits about `most` more keys of the shard next_shard(), which `transaction` must hold.
  // Returns whether any keys are left, in that shard or a later one.
  bool Step(Transaction& transaction, size_t most);
  size_t next_shard() const { return shard_; }

  void Report(InfoFields& fields, bool with_memory) const;

 private:
  // Bin 0 counts empty values, and bin n the sizes from 2^(n-1) up to 2^n.
  using Histogram = std::array<uint64_t, 65>;
  struct Histograms {
    Histogram length{};
    Histogram memory{};
  };

  void Add(const Entry& entry);

  std::map<std::pair<int, Type>, Histograms> by_database_and_type_;
  size_t shard_ = 0;
  int db_ = 0;
  uint64_t cursor_ = 0;
};

// INFO's section Keysizes. To keep histograms current would cost every write, so they are counted
// when INFO asks: at once for a small keyspace, and otherwise in the background for a later INFO.
class KeySizesInfo {
 public:
  KeySizesInfo(Services& services, const Config& config);

  void Stop() { thread_.Stop(); }

 private:
  void Report(Transaction& transaction, InfoFields& fields, bool with_memory);
  bool CountInBackground();

  Engine& engine_;
  KeySizeCount under_way_;  // the background thread's own
  std::mutex mutex_;
  KeySizeCount latest_;
  bool wanted_ = false;
  std::once_flag started_;
  PeriodicThread thread_;
};

}  // namespace spillway
