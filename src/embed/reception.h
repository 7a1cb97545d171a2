#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>

#include "dispatch/dispatcher.h"

namespace spillway::embed {

// Connects and disconnects a store's sessions, from any thread and even after it has closed.
class Reception {
 public:
  explicit Reception(Services& services) : services_(services), dispatcher_(services) {}

  Services& services() { return services_; }

  Origin NewOrigin();
  void Connect(Session& session);
  void Disconnect(Session& session);

  // Ends every session's wait, and makes later waits end at once.
  void Close();
  bool closed() const { return closed_; }

 private:
  Services& services_;
  std::atomic<bool> closed_ = false;
  std::mutex mutex_;
  Dispatcher dispatcher_;
};

}  // namespace spillway::embed
