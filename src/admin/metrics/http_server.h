#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <list>
#include <string>
#include <thread>
#include <vector>

#include "admin/metrics/http_exchange.h"
#include "admin/metrics/page_maker.h"
#include "base/os/file_descriptor.h"
#include "base/os/socket.h"

namespace spillway {

// Serves /metrics and /health for as long as it exists, on threads that no Redis client needs.
class HttpServer {
 public:
  static constexpr size_t kMostConnections = 64;

  struct Routes {
    std::function<std::string()> metrics;  // may wait
    std::function<HttpResponse()> health;  // may not
    std::function<bool(AddressScope)> may_read_metrics;
  };

  // No connection lasts longer than `patience`.
  HttpServer(std::vector<FileDescriptor> listeners, Event wake_event, Routes routes,
             std::chrono::milliseconds patience = std::chrono::seconds(10));
  HttpServer(const HttpServer&) = delete;
  HttpServer& operator=(const HttpServer&) = delete;
  // Waits for a page that is being made.
  ~HttpServer();

 private:
  struct Visitor {
    HttpExchange exchange;
    int64_t deadline;  // in steady microseconds
    AddressScope scope;
    uint64_t ticket = 0;
  };

  void Turn();
  int SleepLimit() const;
  void Serve(Visitor& visitor, bool ready);
  void Route(Visitor& visitor, const std::string& path);
  void AcceptFrom(int listener);

  std::vector<FileDescriptor> listeners_;
  Event wake_event_;
  std::function<HttpResponse()> health_;
  std::function<bool(AddressScope)> may_read_metrics_;
  std::chrono::microseconds patience_;
  PageMaker pages_;
  std::list<Visitor> visitors_;  // oldest first
  std::atomic<bool> stopping_ = false;
  std::thread thread_;
};

}  // namespace spillway
