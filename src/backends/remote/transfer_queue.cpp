#include "backends/remote/transfer_queue.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace spillway {
namespace {

// Writes are limited because reads, which clients wait for, queue behind them on the wire.
constexpr size_t kMostWritesInFlight = 8;

void Conclude(Transfer& transfer, bool succeeded) {
  if (transfer.done) std::exchange(transfer.done, nullptr)(transfer, succeeded);
}

}  // namespace

TransferQueue::TransferQueue(Endpoint& endpoint, RegisteredMemory staging)
    : endpoint_(endpoint), staging_(std::move(staging)), operations_(kStagingSize / kFrameSize) {
  for (Operation& operation : operations_) {
    operation.staging = staging_.bytes.get() + free_.size() * kFrameSize;
    free_.push_back(&operation);
  }
}

TransferQueue::~TransferQueue() {
  endpoint_.Shut();
  for (const Operation& operation : operations_) {
    for (const Piece& piece : operation.pieces) Conclude(*piece.transfer, false);
  }
  for (const auto* waiting : {&reads_, &writes_}) {
    for (const TransferRef& transfer : *waiting) Conclude(*transfer, false);
  }
}

void TransferQueue::Add(TransferRef transfer) {
  if (transfer->source != nullptr) return writes_.push_back(std::move(transfer));
  transfer->bytes.resize(transfer->size);
  reads_.push_back(std::move(transfer));
}

absl::StatusOr<bool> TransferQueue::Advance() {
  while (Operation* const next = deferred_ != nullptr ? deferred_ : Prepare()) {
    ASSIGN_OR_RETURN(const bool started,
                     endpoint_.Start(next->direction, staging_, {next->staging, next->size},
                                     next->places, next->context));
    deferred_ = started ? nullptr : next;
    if (!started) break;
  }
  complete_.clear();
  RETURN_IF_ERROR(endpoint_.Progress(complete_));
  for (void* const context : complete_) Finish(*static_cast<Operation*>(context));
  return !complete_.empty();
}

TransferQueue::Operation* TransferQueue::Prepare() {
  // At least one write stays in flight, however many reads there are.
  const bool write =
      !writes_.empty() && writes_in_flight_ < (reads_.empty() ? kMostWritesInFlight : 1);
  if (free_.empty() || (!write && reads_.empty())) return nullptr;
  Operation& operation = *free_.back();
  free_.pop_back();
  if (!write) {
    operation.direction = Endpoint::Direction::kRead;
    Fill(operation, reads_, std::max<size_t>(endpoint_.most_places(), 1));
    return &operation;
  }
  ++writes_in_flight_;
  operation.direction = Endpoint::Direction::kWrite;
  Fill(operation, writes_, 1);
  const Piece& piece = operation.pieces.front();
  std::memcpy(operation.staging, piece.transfer->source->data() + piece.offset, piece.size);
  return &operation;
}

void TransferQueue::Fill(Operation& operation, std::deque<TransferRef>& waiting,
                         size_t most_places) {
  operation.size = 0;
  operation.places.clear();
  while (!waiting.empty() && operation.places.size() < most_places) {
    Transfer& transfer = *waiting.front();
    const size_t position = transfer.offset + transfer.started;
    const size_t size =
        std::min(transfer.size - transfer.started, kFrameSize - position % kFrameSize);
    if (operation.size + size > kFrameSize) return;
    const Frame& frame = transfer.extent->FrameAt(position);
    operation.places.push_back({frame.address + position % kFrameSize, size, frame.key});
    operation.pieces.push_back({waiting.front(), transfer.started, size});
    operation.size += size;
    transfer.started += size;
    if (transfer.started == transfer.size) waiting.pop_front();
  }
}

void TransferQueue::Finish(Operation& operation) {
  const bool read = operation.direction == Endpoint::Direction::kRead;
  const char* bytes = operation.staging;
  for (const Piece& piece : operation.pieces) {
    Transfer& transfer = *piece.transfer;
    if (read) std::memcpy(transfer.bytes.data() + piece.offset, bytes, piece.size);
    bytes += piece.size;
    transfer.finished += piece.size;
    if (transfer.finished == transfer.size) Conclude(transfer, true);
  }
  operation.pieces.clear();
  writes_in_flight_ -= read ? 0 : 1;
  free_.push_back(&operation);
}

}  // namespace spillway
