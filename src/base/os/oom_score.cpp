#include "base/os/oom_score.h"

#include <algorithm>
#include <fstream>

namespace spillway {

absl::Status OomScore::SetMode(Mode mode) {
  const std::lock_guard lock(mutex_);
  mode_ = mode;
  return Apply();
}

absl::Status OomScore::SetScores(int of_primary, int of_replica) {
  const std::lock_guard lock(mutex_);
  of_primary_ = of_primary;
  of_replica_ = of_replica;
  return Apply();
}

void OomScore::SetRole(bool replica) {
  const std::lock_guard lock(mutex_);
  replica_ = replica;
  if (const absl::Status status = Apply(); !status.ok())
    logger_.Log(LogLevel::kWarning, "{}", Message(status));
}

absl::Status OomScore::Apply() {
  constexpr const char* kPath = "/proc/self/oom_score_adj";
  constexpr int kHighest = 1000;
  if (!replica_ || (mode_ == Mode::kOff && !inherited_)) return absl::OkStatus();
  if (!inherited_) {
    int score = 0;
    if (!(std::ifstream(kPath) >> score)) return ErrnoError("Could not read the OOM score");
    inherited_ = score;
  }
  int score = mode_ == Mode::kAbsolute ? 0 : *inherited_;
  if (mode_ != Mode::kOff) score += *replica_ ? of_replica_ : of_primary_;
  score = std::clamp(score, -kHighest, kHighest);
  std::ofstream file(kPath);
  if (!(file << score << std::flush))
    return ErrnoError(fmt::format("Could not set the OOM score to {}", score));
  if (mode_ == Mode::kOff) inherited_.reset();
  return absl::OkStatus();
}

}  // namespace spillway
