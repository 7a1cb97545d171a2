#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <list>
#include <map>
#include <memory>
#include <stop_token>
#include <string>
#include <thread>

#include "backends/remote/node/node_options.h"
#include "backends/remote/transport/control_channel.h"
#include "backends/remote/transport/endpoint.h"
#include "backends/remote/transport/libfabric.h"
#include "base/os/logger.h"
#include "base/random.h"

namespace spillway {

// A node's count of what it may still lend, in whole frames. Thread-safe.
class LendableMemory {
 public:
  explicit LendableMemory(size_t bytes)
      : capacity_(bytes / kFrameSize * kFrameSize), available_(capacity_) {}

  size_t capacity() const { return capacity_; }
  size_t available() const { return available_; }

  // Reserves the next region and returns its size, which is 0 if nothing is left.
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

// A memory node's session with one server: an endpoint, and the regions lent through it. The
// destructor takes the regions back.
class Loan {
 public:
  Loan(ControlChannel channel, LendableMemory& memory, Logger& logger)
      : channel_(std::move(channel)), memory_(memory), logger_(logger) {}
  Loan(const Loan&) = delete;
  Loan& operator=(const Loan&) = delete;
  ~Loan();

  // Authenticates the server, and opens the endpoint if it knows the password.
  absl::Status Admit(const Libfabric& library, uint64_t node_identity, const std::string& password);
  // Answers the server until it disconnects or `stop` is requested, and returns the reason.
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

// The spillway-memory program: it accepts servers, and gives each a thread and a Loan.
class MemoryNode {
 public:
  explicit MemoryNode(NodeOptions options)
      : options_(std::move(options)), memory_(options_.maxmemory) {}

  // Serves until SIGTERM or SIGINT. The calling thread must be the only one in the process.
  absl::Status Run();

 private:
  struct Borrower {
    std::atomic<bool> gone = false;
    std::jthread thread;
  };

  void Accept(int listener);
  void LogRefusal(std::string_view peer, std::string_view why);
  void Serve(FileDescriptor socket, const std::stop_token& stop);

  NodeOptions options_;
  Logger logger_;
  Libfabric library_;
  LendableMemory memory_;
  // Tells a server that two of its addresses lead to one node.
  uint64_t identity_ = Random()();
  std::atomic<int64_t> quiet_until_ = 0;
  std::list<Borrower> borrowers_;
};

}  // namespace spillway
