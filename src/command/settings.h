#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "base/os/clock.h"
#include "base/status.h"
#include "base/sync/relaxed.h"
#include "engine/key.h"

namespace spillway {

// The value of `notify-keyspace-events`: which classes of events are published, and on which kinds
// of channel.
class NotificationFilter {
 public:
  static absl::StatusOr<NotificationFilter> Parse(std::string_view letters);
  // The canonical spelling, as CONFIG GET gives it.
  std::string Letters() const;

  // Whether the option's value includes this letter.
  bool Has(char letter) const;
  bool Passes(EventClass event_class) const {
    return (bits_ >> static_cast<int>(event_class) & 1) != 0;
  }
  bool tells_of_overwrites() const {
    return Passes(EventClass::kOverwritten) || Passes(EventClass::kTypeChanged);
  }
  // Whether any of the channels that name a hash's fields is chosen.
  bool names_parts() const;

 private:
  uint32_t bits_ = 0;
};

// The options that commands obey, by their names in the configuration. They may change while the
// server runs.
struct CommandSettings {
  Relaxed<int64_t> proto_max_bulk_len = int64_t{512} << 20;
  Relaxed<NotificationFilter> notify_keyspace_events;
  Relaxed<Millis> busy_reply_threshold = 5000;
  Relaxed<size_t> script_memory_limit = size_t{256} << 20;  // not one of Redis's
  Relaxed<bool> lua_enable_deprecated_api;
  SharedText availability_zone;
};

}  // namespace spillway
