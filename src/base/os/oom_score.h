#pragma once

#include <cstdint>
#include <mutex>
#include <optional>

#include "base/os/logger.h"
#include "base/status.h"

namespace spillway {

// The options oom-score-adj and oom-score-adj-values: how readily the kernel kills this process
// when the machine runs out of memory. Thread-safe.
class OomScore {
 public:
  enum class Mode : uint8_t { kOff, kRelative, kAbsolute };

  explicit OomScore(Logger& logger) : logger_(logger) {}

  // Until the first SetRole, SetMode and SetScores only store their values. Afterwards they apply
  // them, and fail if the kernel refuses.
  absl::Status SetMode(Mode mode);
  absl::Status SetScores(int of_primary, int of_replica);
  // Applies the score for the role. A refusal by the kernel is only logged, since the server must
  // go on.
  void SetRole(bool replica);

 private:
  absl::Status Apply();

  Logger& logger_;
  std::mutex mutex_;
  Mode mode_ = Mode::kOff;
  int of_primary_ = 0;
  int of_replica_ = 0;
  std::optional<bool> replica_;
  std::optional<int> inherited_;  // read before the first change
};

}  // namespace spillway
