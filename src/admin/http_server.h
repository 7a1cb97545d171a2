#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "base/os/file_descriptor.h"
#include "base/os/socket.h"
#include "base/status.h"
#include "base/sync/periodic_thread.h"
#include "net/listeners.h"

struct MHD_Daemon;  // NOLINT(readability-identifier-naming): libmicrohttpd names it

namespace spillway {

struct HttpResponse {
  unsigned status = 200;
  std::string body;
  std::string content_type = "text/plain; charset=utf-8";
};

// One row of the table of pages.
struct HttpRoute {
  std::string_view path;
  std::function<HttpResponse()> respond;
  // Whether `respond` may have to wait, as for a long command. It then runs on a second thread, at
  // most ten times a second, and the requests that come meanwhile share its next response.
  bool may_wait = false;
  // Returns the response for a client that may not have the page. Everyone may if this is empty.
  std::function<std::optional<HttpResponse>(AddressScope client)> refuse;
};

// Answers GET and HEAD, one request to a connection, on threads that no Redis client needs.
// libmicrohttpd speaks the protocol. This class accepts the connections, so that the port can move,
// and bounds their number and their age, where the library would bound only their idle time.
class HttpServer {
 public:
  static constexpr size_t kMostConnections = 64;

  // Serves until it is destroyed. No connection gets longer than `timeout` for its request.
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(
      const TcpPort& port, std::vector<HttpRoute> routes,
      std::chrono::milliseconds timeout = std::chrono::seconds(10));
  HttpServer(const HttpServer&) = delete;
  HttpServer& operator=(const HttpServer&) = delete;
  // Waits for a response that is being made.
  ~HttpServer();

 private:
  struct Callbacks;
  struct Peer;

  // A response that the second thread makes, for all the requests that ordered it before it began.
  struct SharedResponse {
    const HttpRoute* route = nullptr;
    HttpResponse response;
    std::atomic<bool> ready = false;
  };

  HttpServer(const TcpPort& port, std::vector<HttpRoute> routes, std::chrono::milliseconds timeout);

  void Run();
  int SleepLimit() const;
  void AcceptFrom(int listener);
  // Resumes the requests whose response is ready, and ends the connections that have timed out.
  void ReviewPeers();
  // Returns nothing if the request has to wait for a shared response.
  std::optional<HttpResponse> Answer(Peer& peer, std::string_view method, std::string_view path);
  std::shared_ptr<const SharedResponse> Order(const HttpRoute& route);
  // Runs on the second thread. Returns whether there was a response to make.
  bool MakeOrderedResponse();

  const TcpPort& port_;
  const std::vector<HttpRoute> routes_;
  const std::chrono::milliseconds timeout_;
  Event wake_event_ = Event::Open();
  MHD_Daemon* daemon_ = nullptr;
  std::list<Peer> peers_;  // oldest first
  std::mutex orders_mutex_;
  std::list<std::shared_ptr<SharedResponse>> orders_;  // those that have not begun
  std::atomic<bool> stopping_ = false;
  PeriodicThread second_thread_;
  std::thread thread_;
};

}  // namespace spillway
