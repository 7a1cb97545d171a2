#include "base/os/process.h"

#include <fcntl.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <fstream>

namespace spillway {

// The streams are checked in ascending order, since open returns the lowest free number.
void ReserveStandardStreams() {
  for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; ++stream) {
    if (fcntl(stream, F_GETFD) < 0) open("/", O_PATH | O_CLOEXEC);
  }
}

absl::StatusOr<FileDescriptor> CatchStopSignals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGINT);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  FileDescriptor caught(signalfd(-1, &signals, SFD_CLOEXEC));
  // A closed log pipe or terminal is no reason to stop, and nor is a file that has reached its size
  // limit.
  if (!caught.valid() || signal(SIGPIPE, SIG_IGN) == SIG_ERR ||
      signal(SIGHUP, SIG_IGN) == SIG_ERR || signal(SIGXFSZ, SIG_IGN) == SIG_ERR) {
    return ErrnoError("Could not set up signals");
  }
  return caught;
}

std::string_view NameOfCaughtSignal(int signals) {
  signalfd_siginfo info{};
  return read(signals, &info, sizeof info) > 0 && info.ssi_signo == SIGINT ? "SIGINT" : "SIGTERM";
}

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
