#pragma once

namespace spillway {

// For the start of main. A program may be started with a standard stream closed, and the next file
// or socket would take its number and receive the output. This keeps the number taken, by a
// descriptor that fails as a closed one does.
void ReserveStandardStreams();

}  // namespace spillway
