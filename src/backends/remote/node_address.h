#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/status.h"

namespace spillway {

// Where a spillway-memory node listens.
struct NodeAddress {
  bool operator==(const NodeAddress&) const = default;
  // "host:port" or "[host]:port".
  std::string text() const;

  std::string host;
  int port = 0;
};

// Addresses in that form, with commas or spaces between them.
absl::StatusOr<std::vector<NodeAddress>> ParseNodeAddresses(std::string_view list);

}  // namespace spillway
