#include "replication/peer_identity.h"

#include <string>
#include <vector>

#include "base/numbers.h"

namespace spillway {
namespace {

// The bulk strings of the next RESP2 reply, however deep in arrays. An error reply has none.
absl::StatusOr<std::vector<std::string>> ReadBulkStrings(Peer& peer) {
  constexpr int64_t kLargestReply = 1 << 20;
  std::vector<std::string> texts;
  int64_t room = kLargestReply;
  for (int64_t left = 1; left > 0; --left) {
    const absl::StatusOr<std::string> line = peer.ReadLine();
    RETURN_IF_ERROR(line.status());
    if (!line->starts_with('*') && !line->starts_with('$')) continue;
    const int64_t size = ParseInteger(line->substr(1)).value_or(-1);
    if (size < 0) continue;
    if (size > room) return Error("its reply is too large");
    room -= size;
    if (line->starts_with('*')) {
      left += size;
      continue;
    }
    while (std::ssize(peer.input()) < size + 2) RETURN_IF_ERROR(peer.Receive());
    texts.emplace_back(peer.input().view().substr(0, size));
    peer.input().DropFront(size + 2);
  }
  return texts;
}

// Valkey gives a Redis version too, for the sake of clients.
std::optional<TargetServer> IdentityInInfo(std::string_view info) {
  using enum TargetServer::Product;
  for (const auto product : {kValkey, kRedis}) {
    const std::string_view field = product == kValkey ? "\nvalkey_version:" : "\nredis_version:";
    if (const size_t start = info.find(field); start != std::string_view::npos)
      return TargetServer::Of(product, info.substr(start + field.size()));
  }
  return std::nullopt;
}

}  // namespace

// INFO comes first, since Valkey can be set to call itself Redis in HELLO. But ACL rules may deny
// INFO, and never HELLO.
absl::StatusOr<std::optional<TargetServer>> AskIdentity(Peer& peer) {
  RETURN_IF_ERROR(peer.Send("INFO", "server"));
  ASSIGN_OR_RETURN(const std::vector<std::string> info, ReadBulkStrings(peer));
  if (!info.empty()) return IdentityInInfo(info.front());
  RETURN_IF_ERROR(peer.Send("HELLO", 2));
  ASSIGN_OR_RETURN(const std::vector<std::string> hello, ReadBulkStrings(peer));
  if (hello.size() < 4 || hello[0] != "server" || hello[2] != "version") return std::nullopt;
  return TargetServer::Parse(fmt::format("{}-{}", hello[1], hello[3]));
}

}  // namespace spillway
