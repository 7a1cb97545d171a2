#pragma once

#include <cstdint>

// How the process's limit on open files is shared between clients and the server's own work.
namespace spillway {

// Raises the limit as far as needed or allowed, and returns how many clients fit.
int64_t MakeRoomForClients(int64_t wanted);

// The last few descriptors are for dumps, compaction and links to other servers. A new descriptor
// is always the lowest free one, so its number tells how many can be left.
bool TakesReservedDescriptor(int fd);

// For a thread that had no descriptor or memory to accept a client with. The listener stays ready,
// so without this it would spin.
void PauseAfterFailedAccept();

}  // namespace spillway
