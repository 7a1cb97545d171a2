#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include "pubsub/broker.h"
#include "session/client_registry.h"
#include "tracking/reader_table.h"

namespace spillway {

// The options of CLIENT TRACKING ON.
struct TrackingRequest {
  TrackingMode mode = TrackingMode::kEveryRead;
  bool no_loop = false;
  uint64_t redirect = 0;
  std::vector<std::string_view> prefixes;
};

// Changed keys by name, each with the client that alone changed it, or null.
using ChangedKeys = std::map<std::string, const Session*, std::less<>>;

// The clients that have tracking on, and the delivery of invalidations to mailboxes. Thread-safe,
// under the broker's lock: that also keeps a recipient from changing its protocol or unsubscribing
// between the choice of a message's form and its posting.
class Trackers {
 public:
  Trackers(const Broker& broker, const ClientRegistry& clients)
      : broker_(broker), clients_(clients) {}

  // Only the session's own thread may call Start and Stop. Start adds to the session's prefixes,
  // and fails if any two would overlap.
  absl::Status Start(Session& session, const TrackingRequest& request);
  void Stop(Session& session);

  // A read is recorded under its key's lock, so whoever changes that key later sees `any`.
  bool any() const { return count_ != 0; }
  size_t count() const { return count_; }
  size_t prefix_count() const { return prefix_count_; }
  bool Has(uint64_t id) const;
  std::vector<std::string> PrefixesOf(const Session& session) const;

  // `author` is the client whose command changed the key, or null.
  void TellReaders(const ReaderTable::Readers& readers, const Session* author);
  // Sends BCAST clients one message for each of their prefixes that matches a key.
  void Broadcast(const ChangedKeys& keys);
  void TellAllOfFlush();

 private:
  struct Tracker {
    Session* session = nullptr;
    std::set<std::string, std::less<>> prefixes;
  };

  void AddPrefix(Tracker& tracker, std::string_view prefix);
  // Sends one invalidation message. Empty `keys` invalidate everything.
  void Tell(Session& tracker, std::span<const std::string_view> keys);

  const Broker& broker_;
  const ClientRegistry& clients_;
  Relaxed<size_t> count_;
  Relaxed<size_t> prefix_count_;
  absl::flat_hash_map<uint64_t, Tracker> by_id_;
  StringMap<absl::flat_hash_set<Session*>> by_prefix_;
  std::map<size_t, size_t> prefix_lengths_;  // how many there are of each
};

// What all threads share of CLIENT TRACKING.
struct Tracking {
  Tracking(Engine& engine, const Broker& broker, const ClientRegistry& clients)
      : readers(engine), trackers(broker, clients) {}

  ReaderTable readers;
  Trackers trackers;
  Relaxed<int64_t> max_keys = 1'000'000;  // tracking-table-max-keys
};

}  // namespace spillway
