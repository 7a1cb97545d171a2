#include "admin/metrics_port.h"

#include <optional>
#include <utility>

namespace spillway {
namespace {

HttpResponse HealthOf(ServerParts& server) {
  if (server.services.replication_state.has(ReplicationState::kLoadingData))
    return {503, "The server is loading its data.\n"};
  if (DiskTakesWrites(server.persistence)) return {200, "ok\n"};
  return {503, "The disk of the data file is failing or full.\n"};
}

}  // namespace

std::vector<HttpRoute> MetricsPort::Routes() {
  const auto metrics = [this] {
    return HttpResponse{200, page_->Make(), "text/plain; version=0.0.4; charset=utf-8"};
  };
  const auto refuse_public = [this](AddressScope client) -> std::optional<HttpResponse> {
    if (ServesMetrics(server_.network.settings.protected_mode, client)) return std::nullopt;
    return HttpResponse{403, "A public address gets the metrics only with protected-mode no.\n"};
  };
  return {
      {.path = "/metrics", .respond = metrics, .may_wait = true, .refuse = refuse_public},
      {.path = "/health", .respond = [this] { return HealthOf(server_); }},
  };
}

absl::Status MetricsPort::Listen(std::vector<std::string> addresses, int port) {
  constexpr int kBacklog = 128;
  TcpPort& listeners = server_.network.metrics_port;
  if (const absl::Status bound = listeners.MoveTo({std::move(addresses), port, kBacklog});
      !bound.ok()) {
    return Error("metrics-port: {}", Message(bound));
  }
  if (port == 0 || listeners.listening()) return absl::OkStatus();
  return Error("metrics-port: bind names no address of this machine");
}

absl::Status MetricsPort::Start() {
  const TcpPort& listeners = server_.network.metrics_port;
  const int port = listeners.binding().port;
  if (port == 0) return absl::OkStatus();
  page_ = std::make_unique<MetricsPage>(server_);
  ASSIGN_OR_RETURN(http_, HttpServer::Start(listeners, Routes()));
  server_.logger.Log(LogLevel::kNotice,
                     "Serving /metrics and /health on port {}, without a password", port);
  return absl::OkStatus();
}

void MetricsPort::Stop() {
  server_.network.metrics_port.Close();
  http_.reset();
}

}  // namespace spillway
