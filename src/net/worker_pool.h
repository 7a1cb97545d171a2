#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include <absl/functional/function_ref.h>

#include "net/worker.h"

namespace spillway {

// Assigns connections to workers round-robin. It starts another worker whenever there are more
// connections than workers, up to `max_workers`. Thread-safe.
class WorkerPool {
 public:
  WorkerPool(NetworkContext& network, size_t max_workers)
      : network_(network), max_workers_(max_workers) {}

  // Starts the first worker, which expires keys even when no client is connected.
  absl::Status Start();
  void Assign(NewClient client);
  // Stops every worker. Returns the blocked clients' sockets, as Worker::Stop does.
  std::vector<FileDescriptor> Stop();

  size_t size() const;
  void ForEachTraffic(absl::FunctionRef<void(const TrafficCounts&)> visit) const;

 private:
  absl::Status AddWorker();

  NetworkContext& network_;
  size_t max_workers_;
  mutable std::mutex mutex_;
  std::vector<std::unique_ptr<Worker>> workers_;
  size_t next_ = 0;
};

}  // namespace spillway
