#pragma once

#include <cstdint>

// How the process's limit on open files is shared between clients and the server's own work.
namespace spillway {

// Raises the limit as far as needed or allowed, and returns how many clients fit.
int64_t MakeRoomForClients(int64_t wanted);

// Whether `fd` is one of the last few descriptors, which are kept for snapshots, compaction and
// links to other servers. A new descriptor is always the lowest free one, so its number tells how
// many can be left.
bool TakesReservedDescriptor(int fd);

// Sleeps briefly after accept() has run out of descriptors or memory. The listener stays ready, so
// the thread would otherwise spin.
void PauseAfterFailedAccept();

}  // namespace spillway
