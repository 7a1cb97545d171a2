#pragma once

#include <atomic>
#include <cstddef>
#include <future>
#include <vector>

#include "concurrency/history.h"
#include "concurrency/workload.h"
#include "harness/server.h"

namespace spillway::compat::concurrency {

// Clients that run a mix from construction until Finish, each on a thread of its own, and note what
// they see. Those of one group connect in a row, which spreads them over all workers.
class Recorder {
 public:
  static constexpr size_t kGroups = 6;
  static constexpr size_t kClientsPerGroup = 4;

  Recorder(const Server& server, Mix mix);
  Recorder(const Recorder&) = delete;
  Recorder& operator=(const Recorder&) = delete;
  ~Recorder() { clients_stop_ = listener_stops_ = true; }

  size_t operations() const { return operations_; }
  // False once a client has failed.
  bool running() const;

  // Returns each group's history, which ends with an image of its keys. Throws what a client threw.
  // The server must have stopped evicting.
  std::vector<History> Finish();

 private:
  Timeline RunClient(Client client, Workload workload);
  std::vector<Timeline> Listen(Client client);

  Client owner_;
  std::vector<Timeline> owner_timelines_;  // by group
  std::atomic<size_t> operations_ = 0;
  std::atomic<bool> clients_stop_ = false;
  std::atomic<bool> listener_stops_ = false;
  std::future<std::vector<Timeline>> listener_;
  std::vector<std::future<Timeline>> clients_;
};

// Adds to each group's history what `client` reads, as the keys of some instant between two times.
// Its server has loaded a copy of them.
void AddImage(std::vector<History>& histories, Client client, int64_t start, int64_t end);

}  // namespace spillway::compat::concurrency
