#include "embed/reception.h"

namespace spillway::embed {

Origin Reception::NewOrigin() {
  const uint64_t id = services_.clients.NewId();
  return {.id = id,
          .address = fmt::format("embedded:{}", id),
          .local_address = "embedded:0",
          .connected_at = services_.engine.clock().Now()};
}

void Reception::Connect(Session& session) {
  const std::lock_guard lock(mutex_);
  dispatcher_.Connect(session);
}

void Reception::Disconnect(Session& session) {
  const std::lock_guard lock(mutex_);
  dispatcher_.Disconnect(session);
}

void Reception::Close() {
  closed_ = true;
  services_.clients.ForEach([](Session& session) { session.link.Wake(); });
}

}  // namespace spillway::embed
