#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "backends/remote/frame_pool.h"
#include "backends/remote/transport/endpoint.h"
#include "base/memory/byte_buffer.h"

namespace spillway {

// A read of part of an extent, or a write of a whole one.
struct Transfer {
  ExtentRef extent;  // for a write, null until frames are found
  size_t offset = 0;
  size_t size = 0;
  std::shared_ptr<const ByteBuffer> source;  // null for a read
  std::string bytes;                         // the result of a read
  // Called once, on the link's thread. It must not block or lock a shard.
  std::function<void(Transfer& transfer, bool succeeded)> done;

  size_t started = 0;  // in bytes
  size_t finished = 0;
};

using TransferRef = std::shared_ptr<Transfer>;

// Carries out transfers over an endpoint, many at a time. Large ones are split at frame boundaries,
// and small reads share an operation where the provider allows it. Not thread-safe.
class TransferQueue {
 public:
  TransferQueue(Endpoint& endpoint, RegisteredMemory staging);
  TransferQueue(const TransferQueue&) = delete;
  TransferQueue& operator=(const TransferQueue&) = delete;
  // Shuts the endpoint, and fails unfinished transfers.
  ~TransferQueue();

  // The size of `staging`: one frame for each operation in flight.
  static constexpr size_t kStagingSize = 64 * kFrameSize;

  void Add(TransferRef transfer);
  // Starts what it can, and finishes completed operations. Returns whether any had completed.
  absl::StatusOr<bool> Advance();

  bool has_waiting() const { return !reads_.empty() || !writes_.empty(); }
  bool idle() const { return !has_waiting() && free_.size() == operations_.size(); }
  // Whether the provider has deferred an operation. It may not signal when it can take it, so the
  // caller must poll.
  bool deferred() const { return deferred_ != nullptr; }

 private:
  struct Piece {
    TransferRef transfer;
    size_t offset;  // within the transfer
    size_t size;
  };
  struct Operation {
    fi_context2 context;  // first, since a completion gives its address
    Endpoint::Direction direction;
    char* staging;
    std::vector<Piece> pieces;
    std::vector<fi_rma_iov> places;
    size_t size;
  };

  // Builds the next operation, or returns null if none can start.
  Operation* Prepare();
  static void Fill(Operation& operation, std::deque<TransferRef>& waiting, size_t most_places);
  void Finish(Operation& operation);

  Endpoint& endpoint_;
  RegisteredMemory staging_;
  std::vector<Operation> operations_;
  std::vector<Operation*> free_;
  Operation* deferred_ = nullptr;
  size_t writes_in_flight_ = 0;
  std::deque<TransferRef> reads_;
  std::deque<TransferRef> writes_;
  std::vector<void*> complete_;
};

}  // namespace spillway
