#pragma once

#include <cstdint>

#include "commands/tracking/reader_table.h"
#include "commands/tracking/trackers.h"

namespace spillway {

// What all threads share of CLIENT TRACKING.
struct Tracking {
  Tracking(Engine& engine, const Broker& broker, const ClientRegistry& clients)
      : readers(engine), trackers(broker, clients) {}

  ReaderTable readers;
  Trackers trackers;
  Relaxed<int64_t> max_keys = 1'000'000;  // tracking-table-max-keys
};

}  // namespace spillway
