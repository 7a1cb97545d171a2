#include "net/output_buffer.h"

namespace spillway {
namespace {

constexpr size_t kLeastMargin = size_t{256} << 10;
constexpr size_t kLargestMargin = size_t{4} << 20;

// By how much a client's unsent replies may exceed its requests, unless an output limit is set.
size_t UsualMargin(size_t maxmemory) {
  if (maxmemory == 0) return kLargestMargin;
  return std::clamp(maxmemory / 64, kLeastMargin, kLargestMargin);
}

}  // namespace

Millis OutputBuffer::MeasureStall(Millis now, bool sending) {
  if (!sending) {
    stalled_since_.reset();
    return 0;
  }
  if (!stalled_since_) stalled_since_ = now;
  return now - *stalled_since_;
}

bool OutputBuffer::PassesLimit(const OutputPolicy& policy, const Clock& clock) {
  // Monitors and tracking clients have no class of their own, so only the limit on pushes bounds
  // what others send them. A client that keeps up must not be closed for a single large push.
  const size_t pushes = unsent_pushes_ - std::min(unsent_pushes_, largest_push_);
  return policy.limit.IsPassed(static_cast<int64_t>(unsent()), clock, over_soft_limit_since_) ||
         policy.push_limit.IsPassed(static_cast<int64_t>(pushes), clock,
                                    pushes_over_soft_limit_since_);
}

void OutputBuffer::ApplyBackpressure(const OutputPolicy& policy) {
  under_backpressure_ = unsent_replies() > BackpressureThreshold(policy);
}

bool OutputBuffer::MayEndBackpressure(const OutputPolicy& policy) const {
  return unsent_replies() <= BackpressureThreshold(policy) / 2;
}

size_t OutputBuffer::UnchargedBytes(size_t maxmemory, size_t buffered_input) const {
  const size_t held = bytes_.size() + (under_backpressure_ ? buffered_input : 0);
  return maxmemory == 0 ? 0 : held - std::min(held, UsualMargin(maxmemory));
}

// A client may send a whole pipeline before it reads, or never read at all. So it may have as many
// bytes of replies as it has sent, and only replies that outgrow their requests cause backpressure.
size_t OutputBuffer::BackpressureThreshold(const OutputPolicy& policy) const {
  if (policy.client == OutputPolicy::Client::kReplica) return SIZE_MAX;
  if (policy.client == OutputPolicy::Client::kUnauthenticated) return kLeastMargin;
  // A limit that is set must remain reachable, and a soft one stay passed while requests wait.
  const size_t margin =
      std::max({UsualMargin(policy.maxmemory), static_cast<size_t>(policy.limit.hard),
                2 * static_cast<size_t>(policy.limit.soft)});
  return margin + std::min(received_, policy.query_buffer_limit);
}

}  // namespace spillway
