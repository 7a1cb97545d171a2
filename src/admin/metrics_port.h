#pragma once

#include <memory>
#include <string>
#include <vector>

#include "admin/http_server.h"
#include "admin/metrics/metrics_page.h"
#include "base/status.h"
#include "config/server_parts.h"

namespace spillway {

// The pages that the option metrics-port serves over HTTP. Without that option it has no thread.
class MetricsPort {
 public:
  explicit MetricsPort(ServerParts& server) : server_(server) {}

  // Only takes the port, so that a start which cannot have it fails before it touches any data.
  // Port zero means no metrics.
  absl::Status Listen(std::vector<std::string> addresses, int port);
  // Starts to answer. The command table must be complete.
  absl::Status Start();
  // Call once no command runs any more, and before the tiers stop.
  void Stop();

 private:
  std::vector<HttpRoute> Routes();

  ServerParts& server_;
  std::unique_ptr<MetricsPage> page_;
  std::unique_ptr<HttpServer> http_;
};

}  // namespace spillway
