#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "replication/peer.h"

namespace spillway {

// A FAILOVER that is under way: writes are held until a replica has caught up and taken over.
struct Failover {
  std::string_view state() const {
    return handing_over ? "failover-in-progress" : "waiting-for-sync";
  }

  std::optional<ServerAddress> target;     // or else the first replica to catch up
  std::optional<int64_t> deadline_micros;  // on the steady clock
  bool force = false;                      // go ahead at the deadline
  bool handing_over = false;
};

}  // namespace spillway
