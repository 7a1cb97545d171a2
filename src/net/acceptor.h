#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "base/os/file_descriptor.h"
#include "base/os/socket.h"
#include "net/handshaker.h"
#include "net/worker_pool.h"

namespace spillway {

// Where to listen. Each field is the Redis option of that name.
struct Endpoints {
  std::vector<std::string> bind;  // a leading '-' makes an address optional
  int64_t port = 0;               // zero for no TCP
  int64_t tcp_backlog = 0;
  std::string unixsocket;
  int64_t unixsocketperm = 0;
  std::string unixsocketgroup;
};

// Owns the listening sockets, refuses the clients that maxclients or protected mode keep out, and
// hands the others to the workers.
class Acceptor {
 public:
  Acceptor(NetworkContext& network, WorkerPool& workers) : network_(network), workers_(workers) {}
  Acceptor(const Acceptor&) = delete;
  Acceptor& operator=(const Acceptor&) = delete;
  ~Acceptor() { Close(); }

  absl::Status Listen(const Endpoints& endpoints);
  void Close();

  // The descriptors that are readable when a client is waiting.
  std::vector<int> Sources() const;
  void AcceptFrom(int source);

  uint64_t accepted() const { return accepted_; }
  uint64_t rejected() const { return rejected_; }

 private:
  // `tls` is null for a plain listener.
  void AcceptWaiting(int listener, const TlsContext& tls);
  void RefuseWithSpareDescriptor(int listener, const TlsContext& tls);
  void Accept(FileDescriptor socket, const TlsContext& tls);
  // Returns the error reply that refuses a new client, or an empty text if it is accepted.
  std::string_view RefusalFor(AddressScope client) const;
  bool StartHandshaker();

  NetworkContext& network_;
  WorkerPool& workers_;
  FileDescriptor unix_listener_;
  std::string unix_socket_path_;
  std::unique_ptr<Handshaker> handshaker_;  // started for the first TLS client
  // Given up for a moment when descriptors run out, so that a client can be told why.
  FileDescriptor spare_;
  Relaxed<uint64_t> accepted_;
  Relaxed<uint64_t> rejected_;
};

}  // namespace spillway
