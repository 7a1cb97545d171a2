#include "encoding/target_server.h"

#include <fmt/core.h>

#include "base/text/numbers.h"
#include "base/text/text.h"

namespace spillway {
namespace {

// Removes the text up to the next `separator`, and that too.
std::string_view TakeUpTo(std::string_view& text, char separator) {
  const std::string_view part = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(part.size() + 1, text.size()));
  return part;
}

}  // namespace

std::optional<TargetServer> TargetServer::Of(Product product, std::string_view version) {
  const int64_t first = ParseInteger(TakeUpTo(version, '.')).value_or(-1);
  const int64_t second = version.empty() ? 0 : ParseInteger(TakeUpTo(version, '.')).value_or(-1);
  if (!std::in_range<uint8_t>(first) || !std::in_range<uint8_t>(second)) return std::nullopt;
  return TargetServer{product, {static_cast<int>(first), static_cast<int>(second)}, Basis::kStated};
}

std::optional<TargetServer> TargetServer::Parse(std::string_view name) {
  const std::string product = LowerCase(TakeUpTo(name, '-'));
  if (product != "redis" && product != "valkey") return std::nullopt;
  const TargetServer newest = product == "redis" ? kNewestRedis : kNewestValkey;
  return name.empty() ? newest : Of(newest.product, name);
}

TargetServer TargetServer::OfOrigin(std::string_view name) {
  const std::optional<TargetServer> server = Parse(name);
  return server ? TargetServer{server->product, server->release, Basis::kOrigin} : TargetServer();
}

std::string TargetServer::Name() const {
  return fmt::format("{}-{}.{}", is_valkey() ? "valkey" : "redis", release.first, release.second);
}

}  // namespace spillway
