#pragma once

#include <cstdint>
#include <mutex>

#include "base/os/logger.h"
#include "dispatch/services.h"

namespace spillway {

// The option maxmemory-clients: disconnects the clients that take the most memory, while all of
// them together take too much. Thread-safe.
class ClientEviction {
 public:
  // A connection calls Enforce each time that it has grown past a multiple of this.
  static constexpr size_t kStep = size_t{64} << 10;

  ClientEviction(Services& services, Logger& logger);

  // The limit is in bytes, or if negative a percentage of maxmemory. Zero means no limit.
  void set_limit(int64_t limit) { limit_ = limit; }
  void Enforce();

 private:
  size_t LimitInBytes() const;

  Services& services_;
  Logger& logger_;
  Relaxed<int64_t> limit_;
  std::mutex mutex_;  // keeps two threads from each evicting for the same excess
  Relaxed<uint64_t> evicted_;
};

}  // namespace spillway
