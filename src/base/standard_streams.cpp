#include "base/standard_streams.h"

#include <fcntl.h>
#include <unistd.h>

namespace spillway {

// In ascending order, since open gives the lowest free number.
void ReserveStandardStreams() {
  for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; ++stream) {
    if (fcntl(stream, F_GETFD) < 0) open("/", O_PATH | O_CLOEXEC);
  }
}

}  // namespace spillway
