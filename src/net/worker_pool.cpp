#include "net/worker_pool.h"

#include <algorithm>
#include <iterator>
#include <utility>

namespace spillway {

absl::Status WorkerPool::Start() {
  const std::lock_guard lock(mutex_);
  return AddWorker();
}

void WorkerPool::Assign(NewClient client) {
  const std::lock_guard lock(mutex_);
  if (next_ == workers_.size() && workers_.size() < max_workers_ &&
      std::cmp_greater(network_.open_connections.load(), workers_.size())) {
    if (const absl::Status added = AddWorker(); !added.ok()) {
      network_.logger.Log(LogLevel::kWarning, "{}", Message(added));
    }
  }
  next_ %= workers_.size();
  workers_[next_++]->Adopt(std::move(client));
}

std::vector<FileDescriptor> WorkerPool::Stop() {
  // The workers are joined without the lock, since one of them may be waiting for it.
  std::vector<std::unique_ptr<Worker>> stopping;
  {
    const std::lock_guard lock(mutex_);
    stopping.swap(workers_);
  }
  std::vector<FileDescriptor> sockets;
  for (const std::unique_ptr<Worker>& worker : stopping)
    std::ranges::move(worker->Stop(), std::back_inserter(sockets));
  return sockets;
}

size_t WorkerPool::size() const {
  const std::lock_guard lock(mutex_);
  return workers_.size();
}

void WorkerPool::ForEachTraffic(absl::FunctionRef<void(const TrafficCounts&)> visit) const {
  const std::lock_guard lock(mutex_);
  for (const std::unique_ptr<Worker>& worker : workers_) visit(worker->traffic());
}

absl::Status WorkerPool::AddWorker() {
  ASSIGN_OR_RETURN(std::unique_ptr<Worker> worker, Worker::Start(network_));
  workers_.push_back(std::move(worker));
  return absl::OkStatus();
}

}  // namespace spillway
