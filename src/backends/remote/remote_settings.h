#pragma once

#include <cstddef>

#include "base/relaxed.h"
#include "base/shared_text.h"

namespace spillway {

// Each is the option of that name, with "remote-" in front. Thread-safe.
struct RemoteSettings {
  SharedText password;
  Relaxed<size_t> copies = 1;
  Relaxed<int> timeout = 3000;  // in milliseconds
};

}  // namespace spillway
