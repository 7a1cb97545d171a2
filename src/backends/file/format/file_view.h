#pragma once

#include <cstdint>
#include <string_view>

#include "base/os/file_system.h"

namespace spillway {

class DamageTracker;

// The part of a data file that may be read.
struct FileView {
  File& file;
  std::string_view path;
  uint64_t seed;
  uint64_t end;
  // Sectors from this offset on may read as zeros after a power cut or a failed sync. That is a
  // torn write, not damage.
  uint64_t synced = UINT64_MAX;
  DamageTracker* damage = nullptr;  // is told of each damaged record that a reader meets
};

}  // namespace spillway
