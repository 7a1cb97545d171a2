#include "commands/client_registry.h"

namespace spillway {

void ClientRegistry::Add(Session& session) {
  const std::lock_guard lock(mutex_);
  sessions_.emplace(session.origin.id, &session);
}

void ClientRegistry::Remove(Session& session) {
  const std::lock_guard lock(mutex_);
  sessions_.erase(session.origin.id);
}

void ClientRegistry::ForEach(absl::FunctionRef<void(Session&)> visit) const {
  const std::lock_guard lock(mutex_);
  for (const auto& [id, session] : sessions_) {
    if (!session->mailbox.killed()) visit(*session);
  }
}

void ClientRegistry::With(uint64_t id, absl::FunctionRef<void(Session&)> visit) const {
  const std::lock_guard lock(mutex_);
  const auto found = sessions_.find(id);
  if (found != sessions_.end() && !found->second->mailbox.killed()) visit(*found->second);
}

void SendAway(Session& session, const Session* caller) {
  if (&session == caller) {
    session.closing = true;
  } else {
    session.mailbox.Kill();
  }
}

}  // namespace spillway
