#pragma once

#include <cstdint>
#include <list>
#include <memory>
#include <mutex>
#include <string_view>
#include <thread>

#include "base/os/file_descriptor.h"
#include "base/os/poller.h"
#include "net/worker_pool.h"
#include "tls/tls_context.h"

namespace spillway {

// A thread that takes new TLS clients through their handshakes, all at once, and then hands them to
// the workers. Each costs about a millisecond of CPU, which a worker's clients would wait for.
class Handshaker {
 public:
  static absl::StatusOr<std::unique_ptr<Handshaker>> Start(NetworkContext& network,
                                                           WorkerPool& workers);
  Handshaker(const Handshaker&) = delete;
  Handshaker& operator=(const Handshaker&) = delete;
  // Drops the clients whose handshakes are unfinished.
  ~Handshaker();

  // Only one thread may call this. A client with a `refusal` gets that error after its handshake,
  // and is closed. Any other must have been counted in open_connections, and is subtracted again if
  // its handshake fails.
  void Add(NewClient client, const TlsContext& context, std::string_view refusal);

 private:
  struct Handshake {
    NewClient client;
    std::string_view refusal;
    int64_t deadline;  // in steady microseconds
    uint32_t interest;
    std::list<Handshake>::iterator place;
  };

  Handshaker(NetworkContext& network, WorkerPool& workers);

  void Run();
  void Advance(Handshake& handshake);
  void DropTimedOut(int64_t now);
  // Drop and Forget need `mutex_`.
  void Drop(Handshake& handshake, LogLevel level, std::string_view why);
  void Forget(Handshake& handshake);

  NetworkContext& network_;
  WorkerPool& workers_;
  Poller poller_;
  Event stop_event_;
  std::mutex mutex_;
  std::list<Handshake> handshakes_;
  size_t refusals_ = 0;
  std::thread thread_;
};

}  // namespace spillway
