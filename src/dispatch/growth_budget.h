#pragma once

#include <cstddef>
#include <optional>

#include "command/call.h"

namespace spillway {

// A transaction or script is admitted once, and no one can make room while it runs. This bounds
// what its commands may take from then on. The outermost one closes the dispatcher's Headroom.
class GrowthBudget {
 public:
  // `request_bytes` are those of the queued commands, which a transaction may store in any case.
  explicit GrowthBudget(Call& outer, size_t request_bytes = 0)
      : outer_(outer), request_bytes_(request_bytes) {}
  GrowthBudget(const GrowthBudget&) = delete;
  GrowthBudget& operator=(const GrowthBudget&) = delete;
  ~GrowthBudget();

  // Before each command that writes. It also keeps the commit from outgrowing the data.
  absl::Status AdmitWrite(const Command& command);
  // Whether this much reply can never be sent, or is more than the machine can hold.
  bool IsTooMuchReply(size_t bytes) const;
  // Whether `bytes` are within the headroom, or within the allowance: the larger of
  // proto-max-bulk-len and script-memory-limit, and twice the request.
  bool Allows(size_t bytes) const;

 private:
  Call& outer_;
  size_t request_bytes_;
  std::optional<size_t> first_excess_;  // the memory in use when it was first seen past the limit
};

}  // namespace spillway
