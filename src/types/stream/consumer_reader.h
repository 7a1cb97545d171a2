#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include <absl/functional/function_ref.h>

#include "types/stream/stream.h"

namespace spillway {

// The options of XCLAIM and XAUTOCLAIM.
struct ClaimOptions {
  bool IsIdleEnough(Millis delivered, Millis now) const {
    return min_idle <= 0 || now - delivered >= min_idle;
  }
  bool Allows(const PendingEntry& entry, Millis now) const {
    return entry.released() || IsIdleEnough(entry.delivery.time, now);
  }

  // Entries delivered more recently than this are left alone.
  Millis min_idle = 0;
  Millis delivery_time = 0;
  // Replaces the number of deliveries. Otherwise it goes up if `counts_as_delivery`.
  std::optional<uint64_t> deliveries;
  bool counts_as_delivery = true;
  // Also claim entries that are not pending.
  bool force = false;
};

// The outcome of XAUTOCLAIM.
struct AutoClaimResult {
  std::vector<StreamEntry> claimed;
  // Pending entries that the stream no longer has; the group has now forgotten them.
  std::vector<StreamId> deleted;
  // The id at which the next XAUTOCLAIM continues, or 0-0 at the end.
  StreamId cursor;
};

// The delivery time of the pending entry that has been idle for longest, among those that the
// stream still has.
std::optional<Millis> OldestDelivery(const Stream& stream, ConsumerGroup& group);

// Reads and claims entries for one consumer, during one command. The constructor creates the
// consumer if need be, and updates its seen time.
class ConsumerReader {
 public:
  // XAUTOCLAIM looks at no more than this many pending entries for each that it is asked to claim.
  static constexpr size_t kAutoClaimEffort = 10;

  ConsumerReader(const Stream& stream, ConsumerGroup& group, std::string_view consumer, Millis now,
                 const EditContext& context);

  // Delivers entries that the group has not had yet, and returns how many. `most` is positive.
  // Without `keep_pending` they count as acknowledged at once.
  size_t ReadNew(size_t most, bool keep_pending, absl::FunctionRef<void(const StreamEntry&)> visit);
  // Takes over and delivers the entries that have been idle for `min_idle`, whoever has them, and
  // returns how many. `visit` gets each with its previous delivery.
  size_t ReadIdle(Millis min_idle, size_t most,
                  absl::FunctionRef<void(const StreamEntry&, Delivery)> visit);
  // Delivers again the consumer's pending entries after `after`, some of which may be gone.
  size_t ReadPending(StreamId after, size_t most,
                     absl::FunctionRef<void(StreamId, const std::optional<StreamEntry>&)> visit);

  // Returns the entry if the consumer got it.
  std::optional<StreamEntry> Claim(StreamId id, const ClaimOptions& terms);
  // Claims or forgets up to `most` pending entries from `start` on.
  AutoClaimResult AutoClaim(StreamId start, size_t most, const ClaimOptions& terms);

 private:
  void MarkActive();

  const Stream& stream_;
  ConsumerGroup& group_;
  Consumer& consumer_;
  Millis now_;
  EditContext context_;
};

}  // namespace spillway
