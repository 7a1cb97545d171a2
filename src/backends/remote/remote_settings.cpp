#include "backends/remote/remote_settings.h"

#include <algorithm>

#include <absl/strings/str_split.h>

#include "base/text/numbers.h"
#include "base/text/text.h"

namespace spillway {

std::string NodeAddress::text() const {
  return host.find(':') == std::string::npos ? fmt::format("{}:{}", host, port)
                                             : fmt::format("[{}]:{}", host, port);
}

absl::StatusOr<std::vector<NodeAddress>> ParseNodeAddresses(std::string_view list) {
  const std::vector<std::string> words =
      absl::StrSplit(std::string(list), absl::ByAnyChar(", "), absl::SkipEmpty());
  std::vector<NodeAddress> addresses;
  for (const std::string& word : words) {
    const size_t colon = word.rfind(':');
    std::string host = word.substr(0, colon);
    if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
    const int64_t port = ParseInteger(word.substr(colon + 1)).value_or(0);
    const NodeAddress address{host, static_cast<int>(port)};
    if (host.empty() || !IsPlainHost(host) || port < 1 || port > UINT16_MAX ||
        address.text() != word)
      return Error("'{}' is not HOST:PORT", word);
    if (std::ranges::count(addresses, address) != 0) return Error("{} is given twice", word);
    addresses.push_back(address);
  }
  return addresses;
}

}  // namespace spillway
