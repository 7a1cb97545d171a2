#pragma once

#include <atomic>
#include <list>
#include <thread>

#include "backends/remote/node/loan.h"
#include "backends/remote/node/node_options.h"
#include "backends/remote/transport/libfabric.h"
#include "base/os/logger.h"
#include "base/random.h"

namespace spillway {

// What spillway-memory does: it accepts servers, and gives each a thread and a Loan.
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
