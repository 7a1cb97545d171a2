#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>

#include "base/memory/byte_buffer.h"
#include "base/os/clock.h"
#include "session/output_limit.h"

namespace spillway {

// What bounds one client's output just now. It follows from the options and the client's state.
struct OutputPolicy {
  enum class Client : uint8_t { kUnauthenticated, kOrdinary, kReplica };

  Client client;
  const OutputLimit& limit;       // on all unsent output
  const OutputLimit& push_limit;  // on the part that the client did not ask for
  size_t maxmemory;               // zero for none
  size_t query_buffer_limit;
};

// The output that a client's socket has not taken yet. It decides when the client has so much that
// it must be disconnected, and when its requests must wait until it has read some (backpressure).
class OutputBuffer {
 public:
  // Up to this size, the limits and backpressure need no check after each request.
  static constexpr size_t kOrdinarySize = size_t{64} << 10;

  // Replies are appended here. The front of it may have been sent already.
  ByteBuffer& bytes() { return bytes_; }
  std::span<char> unsent_bytes() { return {bytes_.data() + sent_, unsent()}; }
  size_t unsent() const { return bytes_.size() - sent_; }
  bool empty() const { return sent_ == bytes_.size(); }
  bool partly_sent() const { return sent_ != 0; }
  size_t capacity() const { return bytes_.capacity(); }

  // Allocates as much as the last replies took, so that the buffer need not grow step by step.
  void ReserveUsualSize() {
    if (bytes_.capacity() == 0) bytes_.Reserve(usual_size_);
  }
  // Counts bytes of requests, which raise the threshold of backpressure.
  void NoteReceived(size_t count) { received_ += count; }
  // Counts appended bytes that are no replies: messages, invalidations and MONITOR's lines.
  void NotePushed(size_t count) {
    largest_push_ = std::max(largest_push_, count);
    unsent_pushes_ = std::min(unsent_pushes_ + count, unsent());
  }
  void NoteSent(size_t count) {
    sent_ += count;
    stalled_since_.reset();
  }
  void DiscardUnsent() { sent_ = bytes_.size(); }

  // Frees the bytes that have been sent. `buffered_input` is what the client has sent beyond the
  // requests that have run.
  void DropSent(size_t buffered_input) {
    if (!empty()) {
      if (sent_ > bytes_.size() / 2) bytes_.DropFront(std::exchange(sent_, 0));
      return;
    }
    if (!bytes_.empty()) usual_size_ = std::min(bytes_.size(), kOrdinarySize);
    bytes_.ClearAndShrink(kKeptSize);
    sent_ = 0;
    received_ = buffered_input;
    largest_push_ = 0;
    over_soft_limit_since_.reset();
    pushes_over_soft_limit_since_.reset();
  }
  // Frees even the small allocation that is kept between replies.
  void FreeIfEmpty() {
    if (!empty()) return;
    bytes_.ClearAndShrink();
    sent_ = 0;
  }

  // Returns how long the socket has taken nothing, counting from the first call that found it so.
  // `sending` says whether there is anything for it to take.
  Millis MeasureStall(Millis now, bool sending);
  // Whether the client must be disconnected. A soft limit's time runs from the first call that
  // finds it passed.
  bool PassesLimit(const OutputPolicy& policy, const Clock& clock);

  // Backpressure begins when the unsent replies pass a threshold, and may end once the client has
  // read them down to half of it.
  bool under_backpressure() const { return under_backpressure_; }
  void ApplyBackpressure(const OutputPolicy& policy);
  bool MayEndBackpressure(const OutputPolicy& policy) const;
  void EndBackpressure() { under_backpressure_ = false; }

  // The memory that the buffer takes. The unused end of a large one is only address space.
  size_t memory() const { return std::max(bytes_.size(), std::min(bytes_.capacity(), kKeptSize)); }
  // How much of this buffer, and of the input that waits behind it, does not count against
  // maxmemory. Otherwise a client could evict everyone's keys by not reading.
  size_t UnchargedBytes(size_t maxmemory, size_t buffered_input) const;

 private:
  // Small, since what a connection keeps between replies counts against maxmemory.
  static constexpr size_t kKeptSize = size_t{4} << 10;

  size_t unsent_replies() const { return unsent() - std::min(unsent(), unsent_pushes_); }
  size_t BackpressureThreshold(const OutputPolicy& policy) const;

  ByteBuffer bytes_;
  size_t sent_ = 0;
  size_t usual_size_ = 0;
  size_t received_ = 0;       // since the buffer was last empty, plus the input buffered then
  size_t unsent_pushes_ = 0;  // an upper bound
  size_t largest_push_ = 0;   // the most given to NotePushed since the buffer was last empty
  bool under_backpressure_ = false;
  std::optional<Millis> stalled_since_;
  std::optional<Millis> over_soft_limit_since_;
  std::optional<Millis> pushes_over_soft_limit_since_;
};

}  // namespace spillway
