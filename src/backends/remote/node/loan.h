#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <map>
#include <memory>
#include <stop_token>
#include <string>

#include "backends/remote/transport/control_channel.h"
#include "backends/remote/transport/endpoint.h"
#include "base/os/logger.h"

namespace spillway {

// A node's count of what it may still lend, in whole frames. Thread-safe.
class LendableMemory {
 public:
  explicit LendableMemory(size_t bytes)
      : capacity_(bytes / kFrameSize * kFrameSize), available_(capacity_) {}

  size_t capacity() const { return capacity_; }
  size_t available() const { return available_; }

  // The size of the next region, which is 0 if nothing is left.
  size_t TakeRegion() {
    size_t before = available_;
    while (!available_.compare_exchange_weak(before, before - std::min(before, kRegionSize))) {
    }
    return std::min(before, kRegionSize);
  }
  void Restore(size_t bytes) { available_ += bytes; }

 private:
  size_t capacity_;
  std::atomic<size_t> available_;
};

// A node's dealings with one server: an endpoint, and the regions that can be reached through it.
// They go back to the node with this object.
class Loan {
 public:
  Loan(ControlChannel channel, LendableMemory& memory, Logger& logger)
      : channel_(std::move(channel)), memory_(memory), logger_(logger) {}
  Loan(const Loan&) = delete;
  Loan& operator=(const Loan&) = delete;
  ~Loan();

  // Opens the endpoint, if the server knows the password.
  absl::Status Admit(const Libfabric& library, uint64_t node_identity, const std::string& password);
  // Returns once the server has gone, with the reason, or on request.
  absl::Status Serve(const std::stop_token& stop);

 private:
  absl::Status OpenEndpoint(const Libfabric& library, const std::string& peer);
  absl::Status Answer(const ControlMessage& request);
  absl::Status Reply(ControlMessage message);
  void Lend(ControlMessage& answer);
  void TakeBack(uint64_t id);

  ControlChannel channel_;
  LendableMemory& memory_;
  Logger& logger_;
  std::unique_ptr<Endpoint> endpoint_;
  std::map<uint64_t, RegisteredMemory> regions_;
  uint64_t next_id_ = 0;
  bool failed_to_lend_ = false;
};

}  // namespace spillway
