#include "session/session.h"

#include <utility>

#include "blocking/wait_queues.h"

namespace spillway {

Session::Session(Origin client_origin, ClientLink& client_link)
    : origin(std::move(client_origin)),
      link(client_link),
      mailbox(client_link),
      last_active(origin.connected_at) {}

Session::~Session() = default;

ClientLabels Session::labels() const {
  const std::lock_guard lock(labels_mutex_);
  return labels_;
}

void Session::set_labels(ClientLabels labels) {
  const std::lock_guard lock(labels_mutex_);
  labels_ = std::move(labels);
}

}  // namespace spillway
