#include "monitoring/scrape.h"

#include <stdexcept>
#include <utility>

#include "harness/items.h"
#include "harness/run_all.h"
#include "remote/fixture.h"

namespace spillway::compat {
namespace {

Flags WithMetricsPort(Flags flags, const ReservedPort& port) {
  flags.insert(flags.end(), {"--metrics-port", std::to_string(port.number())});
  return flags;
}

}  // namespace

std::string HttpGet(uint16_t port, const std::string& path) {
  Client client(port);
  client.SendBytes("GET " + path + " HTTP/1.0\r\n\r\n");
  return client.ReadUntilClosed();
}

Scrape::Scrape(uint16_t port) {
  const std::string response = HttpGet(port, "/metrics");
  if (response.substr(8, 5) != " 200 ") throw std::runtime_error("/metrics gave " + response);
  text = response.substr(response.find("\r\n\r\n") + 4);
  for (const std::string& line : LinesOfText(text)) {
    if (line.starts_with('#')) continue;
    const size_t space = line.rfind(' ');
    if (!samples.emplace(line.substr(0, space), std::stod(line.substr(space))).second) {
      throw std::runtime_error("a series is there twice: " + line);
    }
  }
}

double Scrape::operator[](const std::string& series) const {
  if (!samples.contains(series)) throw std::runtime_error("there is no series " + series);
  return samples.at(series);
}

MeteredServer::MeteredServer(Flags flags)
    : server(WithMetricsPort(std::move(flags), metrics_port)) {}

FullyMeteredServer::FullyMeteredServer() : metered(SpillingTo(node.address(), Lasting())) {
  Client client = metered.server.Connect();
  WriteItems(client, 0, 100, 1000);
  SendEverythingAway(client);
  ExpectItems(client, 0, 100, 1000);
  RunAll(client, {"SET brief v EX 1000", "SAVE"});
}

}  // namespace spillway::compat
