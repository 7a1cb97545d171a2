#pragma once

#include <cstddef>
#include <optional>

#include "commands/call.h"
#include "types/stream/references.h"

// The options with which commands remove entries from a stream.

namespace spillway {

// Takes KEEPREF, DELREF or ACKED, unless `policy` has been given already. Returns whether it did.
bool TakeReferencePolicy(ArgumentReader& options, std::optional<ReferencePolicy>& policy);

// The options that XADD and XTRIM share.
class StreamTrimOptions {
 public:
  // Returns whether the next word was one of them.
  absl::StatusOr<bool> TakeOne(ArgumentReader& options);
  absl::Status Check(const Call& call, bool threshold_required);
  // Returns how many entries went.
  size_t Trim(Edit<Stream>& stream);

 private:
  absl::Status BeginThreshold(ArgumentReader& options);

  StreamTrim trim_;
  bool has_threshold_ = false;
  std::optional<size_t> limit_;  // zero for none
  std::optional<ReferencePolicy> policy_;
};

}  // namespace spillway
