#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <thread>
#include <vector>

#include <absl/container/flat_hash_map.h>
#include <absl/functional/function_ref.h>

#include "base/os/file_descriptor.h"
#include "base/os/poller.h"
#include "engine/memory/heap_keeper.h"
#include "net/connection.h"
#include "net/inbox.h"
#include "net/io_uring_batch.h"
#include "net/worker_context.h"

namespace spillway {

// A thread that serves its share of the connections from one epoll set. In each turn of its loop it
// runs the requests of all that are ready, and only then sends their replies, unless those are
// large.
class Worker {
 public:
  static absl::StatusOr<std::unique_ptr<Worker>> Start(NetworkContext& network);
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  ~Worker() { Stop(); }

  // Closes its connections and waits for the thread. Returns the sockets of blocked clients, still
  // open, since a client that sent SHUTDOWN takes the close as the sign that the files are free.
  std::vector<FileDescriptor> Stop();

  // Any thread may call Adopt and traffic.
  void Adopt(NewClient client) { inbox_.AddClient(std::move(client)); }
  const TrafficCounts& traffic() const { return context_.traffic; }

 private:
  static constexpr size_t kMostEvents = 256;  // in one turn

  struct Client;
  using Timeouts = std::multimap<int64_t, Client*>;  // by steady time in milliseconds

  struct Client {
    Client(NewClient client, WorkerContext& context, Inbox& inbox)
        : connection(std::move(client), context, inbox) {}

    Connection connection;
    uint32_t interest = 0;    // what epoll is watching for
    bool touched = false;     // it is in touched_, so this turn will send for it
    uint64_t timed_wait = 0;  // the value of waits_begun() that `timeout` belongs to
    std::optional<Timeouts::iterator> timeout;
  };

  Worker(NetworkContext& network, Poller poller, Event event, FileDescriptor ticker);

  void Run();
  void ReadThroughRing();
  void HandleEvent(void* source, uint32_t events, bool others_ready);
  void RunUnpipelinedBatch();
  int SleepLimit() const;
  void TakeInbox();
  void OpenInbox(absl::FunctionRef<void(Client&)> has_mail);
  void Open(NewClient accepted);
  void FireTimeouts();
  void Tick();
  void ArmTicker();

  // A turn within a turn, while a busy script holds this thread up.
  void StandIn();
  std::vector<Client*> RunRequestsAsStandIn();
  // Returns null for the events of the inbox and the ticker.
  Client* ClientOf(const epoll_event& event);

  void Touch(Client& client);
  // Sends for the clients touched in this turn, and closes those that are finished.
  // Flushes the commits that the output of these clients depends on.
  Flushed FlushFor(const std::vector<Client*>& clients);
  void SendReplies();
  void SendThroughRing();
  void TrackTimeout(Client& client);
  void TrackInterest(Client& client);

  Poller poller_;
  FileDescriptor ticker_;
  Inbox inbox_;
  WorkerContext context_;
  HeapKeeper heap_keeper_;
  IoUringBatch io_uring_batch_;
  absl::flat_hash_map<uint64_t, std::unique_ptr<Client>> clients_;
  std::span<const epoll_event> events_;  // while they are being handled
  std::vector<Client*> touched_;
  std::vector<Connection*> deferred_;  // their request waits in the UnpipelinedBatch
  std::vector<FileDescriptor> blocked_at_stop_;
  Timeouts timeouts_;
  bool upkeep_due_ = false;
  bool withholding_ = false;  // some replies may be waiting for a failing disk
  bool stopping_ = false;
  int64_t last_check_ = 0;
  std::thread thread_;
};

}  // namespace spillway
