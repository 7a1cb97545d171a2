#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "base/status.h"
#include "engine/key.h"

namespace spillway {

class Broker;

// The value of `notify-keyspace-events`: which classes of events are published, and where.
class NotificationFilter {
 public:
  static absl::StatusOr<NotificationFilter> Parse(std::string_view letters);
  // The canonical spelling, as CONFIG GET gives it.
  std::string Letters() const;

  bool Passes(EventClass event_class) const {
    return (bits_ >> static_cast<int>(event_class) & 1) != 0;
  }
  bool tells_of_overwrites() const {
    return Passes(EventClass::kOverwritten) || Passes(EventClass::kTypeChanged);
  }
  // Whether any of the channels that name a hash's fields is chosen.
  bool names_parts() const;
  // Publishes an event that has passed, on each of the chosen kinds of channel.
  void Publish(Broker& broker, int db, std::string_view key, const KeyEvent& event) const;

 private:
  uint32_t bits_ = 0;
};

}  // namespace spillway
