#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "base/os/file_descriptor.h"
#include "base/status.h"

namespace spillway {

class HttpServer;
class MetricsPage;
struct ServerParts;

// Serves what the option metrics-port asks for. Without it, it costs nothing.
class MetricsPort {
 public:
  explicit MetricsPort(ServerParts& server);
  MetricsPort(const MetricsPort&) = delete;
  MetricsPort& operator=(const MetricsPort&) = delete;
  ~MetricsPort();

  // Takes the port, so that a start which cannot have it fails before it touches any data.
  // Port zero is for no metrics.
  absl::Status Listen(std::span<const std::string> addresses, int port);
  // Once the rest of the server has started.
  absl::Status Start();
  // Once no command runs any more, and before the tiers stop.
  void Stop();

 private:
  ServerParts& server_;
  int port_ = 0;
  std::vector<FileDescriptor> listeners_;
  std::unique_ptr<MetricsPage> page_;
  std::unique_ptr<HttpServer> http_;
};

}  // namespace spillway
