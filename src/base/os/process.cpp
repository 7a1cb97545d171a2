#include "base/os/process.h"

#include <fcntl.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include <csignal>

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

}  // namespace spillway
