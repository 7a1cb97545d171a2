#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "harness/node.h"
#include "harness/server.h"

// All of these throw if they fail.

namespace spillway::compat {

// The whole response.
std::string HttpGet(uint16_t port, const std::string& path);

// What /metrics gave at one moment.
struct Scrape {
  explicit Scrape(uint16_t port);

  // `series` is a name, with its labels as they are written.
  double operator[](const std::string& series) const;

  std::string text;
  std::map<std::string, double> samples;
};

// A server with a metrics port.
struct MeteredServer {
  explicit MeteredServer(Flags flags = {});

  Scrape Metrics() const { return Scrape(metrics_port.number()); }
  std::string Health() const { return HttpGet(metrics_port.number(), "/health"); }

  ReservedPort metrics_port;
  Server server;
};

// One that has a data file and a node, and has used both, so that it has every metric.
struct FullyMeteredServer {
  FullyMeteredServer();

  Node node;
  MeteredServer metered;
};

}  // namespace spillway::compat
