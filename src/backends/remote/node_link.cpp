#include "backends/remote/node_link.h"

#include <pthread.h>

#include <algorithm>
#include <utility>

#include "base/os/process.h"

namespace spillway {
namespace {

size_t FramesKeptForRebuilding(size_t capacity) {
  constexpr size_t kFramesPerKeptFrame = 32;
  constexpr size_t kFewest = 2;
  constexpr size_t kMost = 64;
  return std::clamp(capacity / kFrameSize / kFramesPerKeptFrame, kFewest, kMost);
}

}  // namespace

NodeLink::NodeLink(NodeAddress address, LinkContext& context)
    : address_(std::move(address)), context_(context), thread_(&NodeLink::Run, this) {}

void NodeLink::AwaitFirstAttempt(std::chrono::steady_clock::time_point deadline) {
  std::unique_lock lock(mutex_);
  changed_.wait_until(lock, deadline, [this] { return attempted_; });
}

void NodeLink::Stop() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
    stop_event_.Signal();
    wake_event_.Signal();
  }
  changed_.notify_all();
  if (thread_.joinable()) thread_.join();
}

size_t NodeLink::room() const {
  const std::lock_guard lock(mutex_);
  if (!takes_pages()) return 0;
  const size_t frames = room_ + pool_->frames_given() - frames_given_;
  return frames - std::min(frames, submitted_frames_);
}

bool NodeLink::Submit(TransferRef transfer) {
  const std::lock_guard lock(mutex_);
  if (!up_) return false;
  if (transfer->source == nullptr) {
    ++reads_;
  } else {
    submitted_frames_ += FramesFor(transfer->size);
  }
  submitted_.push_back(std::move(transfer));
  return true;
}

void NodeLink::Wake() {
  {
    const std::lock_guard lock(mutex_);
    if (submitted_.empty() || !std::exchange(asleep_, false)) return;
  }
  wake_event_.Signal();
}

NodeReport NodeLink::Report() const {
  const bool full = room() <= reserve_;
  const std::lock_guard lock(mutex_);
  NodeReport report{
      .address = address_.text(), .state = "down", .reads = reads_, .losses = losses_};
  if (!up_) return report;
  report.state = full ? "full" : "up";
  if (retired_) report.state = "draining";
  report.capacity = capacity_;
  report.used_bytes = pool_->used_frames() * kFrameSize;
  report.borrowed_bytes = report.used_bytes + pool_->free_frames() * kFrameSize;
  report.live_bytes = std::min<size_t>(pool_->live_bytes, report.used_bytes);
  return report;
}

void NodeLink::Run() {
  constexpr std::chrono::milliseconds kRetryPause(250);
  pthread_setname_np(pthread_self(), "remote-link");
  StopPreemptingOnWakeup();
  absl::Status last_refusal;
  while (!stopping_) {
    if (!retired_) {
      absl::StatusOr<std::unique_ptr<NodeSession>> session = Connect();
      const absl::Status refusal = session.status();
      if (refusal.ok()) {
        Keep(*std::move(session));
      } else if (refusal != last_refusal && !stopping_) {
        context_.logger.Log(LogLevel::kWarning, "Memory node {} is down: {}", address_.text(),
                            Message(refusal));
      }
      last_refusal = refusal;
    }
    std::unique_lock lock(mutex_);
    attempted_ = true;
    changed_.notify_all();
    changed_.wait_for(lock, kRetryPause, [this] { return stopping_.load(); });
  }
}

// The events are created here, so that running out of descriptors is retried like any other
// failure.
absl::StatusOr<std::unique_ptr<NodeSession>> NodeLink::Connect() {
  for (Event* event : {&wake_event_, &stop_event_}) {
    const std::lock_guard lock(mutex_);
    if (!event->valid()) *event = Event::Open(/*signalled=*/stopping_);
    if (!event->valid()) return ErrnoError("could not connect");
  }
  return NodeSession::Open(context_.library, address_, context_.settings, stop_event_.fd());
}

void NodeLink::Keep(std::unique_ptr<NodeSession> session) {
  const std::shared_ptr<FramePool> pool = session->pool();
  context_.logger.Log(LogLevel::kNotice, "Memory node {} is up, with {} bytes to lend",
                      address_.text(), session->available());
  {
    const std::lock_guard lock(mutex_);
    pool_ = pool;
    capacity_ = session->capacity();
    reserve_ = FramesKeptForRebuilding(capacity_);
    identity_ = session->identity();
    NoteRoom(*session);
    up_ = attempted_ = true;
  }
  changed_.notify_all();
  const absl::Status end = Serve(*session);
  {
    const std::lock_guard lock(mutex_);
    up_ = false;
    losses_ += end.ok() ? 0 : 1;
  }
  pool->MarkLost();
  if (!end.ok()) {
    context_.logger.Log(LogLevel::kWarning, "Lost memory node {} and the {} bytes it held: {}",
                        address_.text(), pool->live_bytes.load(), Message(end));
  } else if (!stopping_) {
    context_.logger.Log(LogLevel::kNotice, "Memory node {} is no longer used", address_.text());
  }
  PassOnSubmitted(*session);
  session.reset();
  ++context_.losses;
  context_.after_transfers();
}

absl::Status NodeLink::Serve(NodeSession& session) {
  while (!stopping_ && (!retired_ || session.pool()->used_frames() != 0)) {
    PassOnSubmitted(session);
    ASSIGN_OR_RETURN(const bool moved, session.Advance());
    if (moved) context_.after_transfers();
    {
      const std::lock_guard lock(mutex_);
      NoteRoom(session);
      if (!submitted_.empty() || (moved && session.has_waiting())) continue;
      asleep_ = true;
    }
    if (session.Wait(wake_event_.fd())) wake_event_.Clear();
  }
  return absl::OkStatus();
}

void NodeLink::NoteRoom(const NodeSession& session) {
  room_ = session.room();
  frames_given_ = pool_->frames_given();
}

void NodeLink::PassOnSubmitted(NodeSession& session) {
  std::vector<TransferRef> transfers;
  {
    const std::lock_guard lock(mutex_);
    asleep_ = false;
    transfers.swap(submitted_);
    NoteRoom(session);
    room_ -= std::min(room_, std::exchange(submitted_frames_, 0));
  }
  bool failed = false;
  for (TransferRef& transfer : transfers) failed |= !session.Add(std::move(transfer));
  if (failed) context_.after_transfers();
}

}  // namespace spillway
