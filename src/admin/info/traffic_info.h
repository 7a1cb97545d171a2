#pragma once

#include <cstdint>
#include <deque>
#include <mutex>

#include "net/acceptor.h"
#include "net/worker_pool.h"

namespace spillway {

// Adds the counts of connections and bytes to INFO, and the rates of the last second or two.
class TrafficInfo {
 public:
  static constexpr int kSamplePeriodMillis = 200;

  TrafficInfo(NetworkContext& network, const WorkerPool& workers, const Acceptor& acceptor);
  TrafficInfo(const TrafficInfo&) = delete;
  TrafficInfo& operator=(const TrafficInfo&) = delete;

  // To be called at least once in each sample period. Thread-safe.
  void Sample();

 private:
  // Counts since the server started, except `commands`, which counts from CONFIG RESETSTAT.
  struct Reading {
    int64_t micros = 0;
    uint64_t commands = 0;
    uint64_t accepted = 0;
    uint64_t rejected = 0;
    TrafficCounts traffic;
  };

  Reading Read() const;
  void Report(InfoFields& fields);
  void Reset();

  NetworkContext& network_;
  const WorkerPool& workers_;
  const Acceptor& acceptor_;
  std::mutex mutex_;
  Reading at_reset_;
  std::deque<Reading> samples_;  // never empty
};

}  // namespace spillway
