#include "net/inbox.h"

#include <utility>

namespace spillway {

void Inbox::AddClient(NewClient client) {
  const std::lock_guard lock(mutex_);
  contents_.new_clients.push_back(std::move(client));
  Signal();
}

void Inbox::NoteMail(uint64_t client) {
  const std::lock_guard lock(mutex_);
  contents_.clients_with_mail.push_back(client);
  Signal();
}

void Inbox::Stop() {
  const std::lock_guard lock(mutex_);
  contents_.stop = true;
  Signal();
}

Inbox::Contents Inbox::Take() {
  const std::lock_guard lock(mutex_);
  filled_.store(false, std::memory_order_relaxed);
  return std::exchange(contents_, {});
}

void Inbox::Signal() {
  if (!filled_.exchange(true) && owner_ != std::this_thread::get_id()) event_.Signal();
}

}  // namespace spillway
