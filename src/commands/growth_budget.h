#pragma once

#include <cstddef>
#include <optional>

#include "commands/call.h"

namespace spillway {

// A transaction or script is admitted once, and no one can make room while it runs. This bounds
// what its commands may take from then on.
class GrowthBudget {
 public:
  // `request_bytes` are those of the queued commands, which a transaction may store in any case.
  explicit GrowthBudget(Call& outer, size_t request_bytes = 0)
      : outer_(outer), request_bytes_(request_bytes) {}

  // Before each command that writes.
  absl::Status AdmitWrite(const Command& command);
  // Whether this much reply is out of proportion to all that is stored, or can never be sent.
  bool IsTooMuchReply(size_t bytes) const;

  // The larger of proto-max-bulk-len and script-memory-limit, and twice the request.
  size_t allowance() const;

 private:
  Call& outer_;
  size_t request_bytes_;
  std::optional<size_t> first_excess_;  // the memory in use when it was first seen past the limit
};

}  // namespace spillway
