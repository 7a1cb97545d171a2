#include "admin/metrics/http_server.h"

#include <pthread.h>
#include <sys/socket.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include "base/os/clock.h"
#include "net/descriptor_limit.h"

namespace spillway {

HttpServer::HttpServer(std::vector<FileDescriptor> listeners, Event wake_event, Routes routes,
                       std::chrono::milliseconds patience)
    : listeners_(std::move(listeners)),
      wake_event_(std::move(wake_event)),
      health_(std::move(routes.health)),
      may_read_metrics_(std::move(routes.may_read_metrics)),
      patience_(patience),
      pages_(std::move(routes.metrics), [this] { wake_event_.Signal(); }),
      thread_([this] {
        pthread_setname_np(pthread_self(), "http");
        while (!stopping_) Turn();
        listeners_.clear();
        visitors_.clear();
      }) {}

HttpServer::~HttpServer() {
  stopping_ = true;
  wake_event_.Signal();
  thread_.join();
}

void HttpServer::Turn() {
  std::vector<pollfd> sources = {{wake_event_.fd(), POLLIN}};
  for (const Visitor& visitor : visitors_) sources.push_back(visitor.exchange.interest());
  for (const FileDescriptor& listener : listeners_) sources.push_back({listener.get(), POLLIN});
  poll(sources.data(), sources.size(), SleepLimit());

  auto source = sources.begin();
  if (source++->revents != 0) wake_event_.Clear();
  for (Visitor& visitor : visitors_) Serve(visitor, source++->revents != 0);
  visitors_.remove_if([](const Visitor& visitor) { return visitor.exchange.over(); });
  for (; source != sources.end(); ++source) {
    if (source->revents != 0) AcceptFrom(source->fd);
  }
}

int HttpServer::SleepLimit() const {
  if (visitors_.empty()) return -1;
  const int64_t micros = std::max<int64_t>(visitors_.front().deadline - SteadyMicros(), 0);
  return static_cast<int>(micros / 1000 + 1);
}

void HttpServer::Serve(Visitor& visitor, bool ready) {
  HttpExchange& exchange = visitor.exchange;
  if (const auto path = ready ? exchange.Advance() : std::nullopt) Route(visitor, *path);
  if (const auto page = exchange.awaits_answer() ? pages_.Collect(visitor.ticket) : nullptr) {
    exchange.Answer({"200 OK", *page, "text/plain; version=0.0.4; charset=utf-8"});
  }
  if (SteadyMicros() >= visitor.deadline) exchange.TimeOut();
}

void HttpServer::Route(Visitor& visitor, const std::string& path) {
  if (path == "/metrics" && !may_read_metrics_(visitor.scope)) {
    visitor.exchange.Answer(
        {"403 Forbidden", "A public address gets the metrics only with protected-mode no.\n"});
  } else if (path == "/metrics") {
    visitor.ticket = pages_.Order();
  } else if (path == "/health") {
    visitor.exchange.Answer(health_());
  } else {
    visitor.exchange.Answer({"404 Not Found", "There are /metrics and /health.\n"});
  }
}

// One in a turn, so that a newcomer's request is read long before it could be crowded out.
void HttpServer::AcceptFrom(int listener) {
  sockaddr_storage peer{};
  socklen_t size = sizeof peer;
  FileDescriptor socket(
      accept4(listener, reinterpret_cast<sockaddr*>(&peer), &size, SOCK_NONBLOCK | SOCK_CLOEXEC));
  if (!socket.valid()) {
    if (errno != EAGAIN && errno != ECONNABORTED) PauseAfterFailedAccept();
    return;
  }
  // Turning the newcomer away would let idle connections keep a scraper out.
  if (visitors_.size() == kMostConnections ||
      (!visitors_.empty() && TakesReservedDescriptor(socket.get()))) {
    const auto idle = std::ranges::find_if(
        visitors_, [](const Visitor& visitor) { return !visitor.exchange.awaits_answer(); });
    visitors_.erase(idle == visitors_.end() ? visitors_.begin() : idle);
  }
  visitors_.push_back(
      {HttpExchange(std::move(socket)), SteadyMicros() + patience_.count(), ScopeOf(peer)});
}

}  // namespace spillway
