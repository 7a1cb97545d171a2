#pragma once

#include <cstdint>
#include <string>

#include "base/os/clock.h"
#include "config/config.h"
#include "config/server_parts.h"

namespace spillway {

// Keeps certificates from expiring unnoticed: INFO's section TLS tells how long they have left,
// and tls-auto-reload-interval picks up renewed ones.
class TlsUpkeep {
 public:
  TlsUpkeep(Config& config, ServerParts& server);

  // For one thread to call several times a second.
  void ReloadIfChanged();

 private:
  Config& config_;
  ServerParts& server_;
  int64_t checked_micros_ = SteadyMicros();
  std::string loaded_versions_;  // of the files, at the last reload by this class
};

}  // namespace spillway
