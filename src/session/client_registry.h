#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <mutex>
#include <string>

#include <absl/functional/function_ref.h>

#include "session/session.h"

namespace spillway {

// Every connected client that has not been killed. Thread-safe. A session stays alive while it is
// being visited; a visitor must not take a shard's lock, though it may already hold some.
class ClientRegistry {
 public:
  uint64_t NewId() { return ++last_id_; }
  void Add(Session& session);
  void Remove(Session& session);

  // Visits the clients in the order of their ids.
  void ForEach(absl::FunctionRef<void(Session&)> visit) const;
  void With(uint64_t id, absl::FunctionRef<void(Session&)> visit) const;

 private:
  std::atomic<uint64_t> last_id_ = 0;
  mutable std::mutex mutex_;
  std::map<uint64_t, Session*> sessions_;
};

// Ends a client's connection: at once, unless it is the `caller`, which first gets its reply.
void SendAway(Session& session, const Session* caller);

// A client's line in CLIENT LIST, with its line end. The client may belong to any thread.
std::string DescribeClient(const Session& session, Millis now);
// The field `flags` of a client's line in CLIENT LIST.
std::string ClientFlagLetters(const Session& session);

}  // namespace spillway
