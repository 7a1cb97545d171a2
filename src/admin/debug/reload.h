#pragma once

#include <cstdint>

#include "base/status.h"
#include "dispatch/dispatcher.h"
#include "persistence/persistence.h"

namespace spillway {

// What becomes of the keys and libraries that a server has when it loads an RDB file.
enum class ExistingData : uint8_t {
  kFlushed,
  kKept,    // and one that the file has too is an error
  kMerged,  // kept, unless the file has it too
};

// DEBUG RELOAD NOSAVE: loads the RDB file as one commit. After an error nothing has changed.
// `call` must hold every shard. The file's data is in memory for a moment beside the old data.
absl::Status ReloadRdbFile(DispatcherCall& call, Persistence& persistence, ExistingData existing);

}  // namespace spillway
