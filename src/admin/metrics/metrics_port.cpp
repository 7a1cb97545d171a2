#include "admin/metrics/metrics_port.h"

#include <system_error>
#include <utility>

#include "admin/metrics/http_server.h"
#include "admin/metrics/metrics_page.h"
#include "base/os/file_descriptor.h"
#include "base/os/socket.h"
#include "config/server_parts.h"

namespace spillway {
namespace {

HttpResponse HealthOf(Persistence& persistence) {
  if (DiskTakesWrites(persistence)) return {"200 OK", "ok\n"};
  return {"503 Service Unavailable", "The disk of the data file is failing or full.\n"};
}

}  // namespace

MetricsPort::MetricsPort(ServerParts& server) : server_(server) {}

MetricsPort::~MetricsPort() = default;

absl::Status MetricsPort::Listen(std::span<const std::string> addresses, int port) {
  constexpr int kBacklog = 128;
  port_ = port;
  if (port_ == 0) return absl::OkStatus();
  absl::StatusOr<std::vector<FileDescriptor>> listeners = ListenOnEach(addresses, port_, kBacklog);
  if (!listeners.ok()) return Error("metrics-port: {}", Message(listeners.status()));
  if (listeners->empty()) return Error("metrics-port: bind names no address of this machine");
  listeners_ = *std::move(listeners);
  return absl::OkStatus();
}

absl::Status MetricsPort::Start() {
  constexpr std::string_view kFailure = "Could not serve metrics";
  if (port_ == 0) return absl::OkStatus();
  Event wake_event = Event::Open();
  if (!wake_event.valid()) return ErrnoError(kFailure);
  page_ = std::make_unique<MetricsPage>(server_);
  HttpServer::Routes routes = {.metrics = [this] { return page_->Make(); },
                               .health = [this] { return HealthOf(server_.persistence); },
                               .may_read_metrics =
                                   [this](AddressScope client) {
                                     return ServesMetrics(server_.network.settings.protected_mode,
                                                          client);
                                   }};
  try {
    http_ = std::make_unique<HttpServer>(std::move(listeners_), std::move(wake_event),
                                         std::move(routes));
  } catch (const std::system_error& error) {
    return Error("{}: {}", kFailure, error.what());
  }
  server_.logger.Log(LogLevel::kNotice,
                     "Serving /metrics and /health on port {}, without a password", port_);
  return absl::OkStatus();
}

void MetricsPort::Stop() { http_.reset(); }

}  // namespace spillway
