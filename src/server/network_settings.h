#pragma once

#include <cstdint>

#include "base/relaxed.h"
#include "base/shared_text.h"
#include "commands/output_limit.h"
#include "server/protected_mode.h"

namespace spillway {

// The options of these names, which may be changed while the server runs.
struct NetworkSettings {
  Relaxed<ProtectedMode> protected_mode = ProtectedMode::kYes;
  SharedText bind;
  Relaxed<int> port;
  Relaxed<int64_t> maxclients = 10000;
  Relaxed<int64_t> timeout = 0;
  Relaxed<int64_t> tcp_keepalive = 300;
  Relaxed<int64_t> hz = 10;
  Relaxed<bool> io_uring = true;
  Relaxed<int64_t> client_query_buffer_limit = int64_t{1} << 30;
  OutputLimit normal_output;
  OutputLimit pubsub_output{int64_t{32} << 20, int64_t{8} << 20, 60};
};

}  // namespace spillway
