// The methods of PrimarySession that lead up to PSYNC.

#include <algorithm>
#include <vector>

#include "base/text/text.h"
#include "replication/replica/primary_session.h"

namespace spillway {
namespace {

// It is passed on as a word of the replies to this server's own replicas.
bool IsStreamId(std::string_view id) {
  constexpr size_t kSize = 40;
  return id.size() == kSize && std::ranges::all_of(id, [](char c) { return c >= '!' && c <= '~'; });
}

}  // namespace

absl::Status PrimarySession::Open(const ServerAddress& address, bool failover) {
  state_.stage = LinkState::Stage::kConnecting;
  // Nothing could interrupt a wait for the primary.
  if (replayer_.alarm() < 0) return Error("could not connect: no descriptor is free");
  ASSIGN_OR_RETURN(peer_, Peer::Connect(address, context_.host.tls_for_replication(), timeout(),
                                        {replayer_.alarm(), [this] { return replayer_.Pause(0); }},
                                        context_.settings.bind_source_addr.get()));
  state_.stage = LinkState::Stage::kHandshake;
  RETURN_IF_ERROR(Introduce());
  return RequestSync(failover);
}

template <typename... Words>
absl::StatusOr<std::string> PrimarySession::Ask(const Words&... words) {
  RETURN_IF_ERROR(peer_->Send(words...));
  return peer_->ReadLine();
}

absl::Status PrimarySession::Introduce() {
  const ReplicationSettings& settings = context_.settings;
  if (const std::string password = settings.masterauth.get(); !password.empty()) {
    const std::string user = settings.masteruser.get();
    ASSIGN_OR_RETURN(const std::string reply,
                     user.empty() ? Ask("AUTH", password) : Ask("AUTH", user, password));
    // An error may repeat the request, so only its code is logged.
    if (reply != "+OK")
      return Error("it refuses masterauth ({})", reply.substr(0, reply.find(' ')));
  }
  ASSIGN_OR_RETURN(const std::string pong, Ask("PING"));
  if (pong.starts_with("-NOAUTH")) return Error("it needs a password: set masterauth");
  if (!pong.starts_with('+') && !pong.starts_with("-NOPERM"))
    return Error("it answers PING with {}", pong);

  // A server that does not know one of these works without it.
  const int64_t port = settings.replica_announce_port;
  RETURN_IF_ERROR(
      Ask("REPLCONF", "listening-port", port != 0 ? port : context_.host.port()).status());
  if (const std::string host = settings.replica_announce_ip.get(); !host.empty())
    RETURN_IF_ERROR(Ask("REPLCONF", "ip-address", host).status());
  RETURN_IF_ERROR(
      Ask("REPLCONF", "capa", "eof", "capa", "psync2", "capa", kSpillwayCapability).status());
  // Valkey sends its newer types only to a replica that claims a version which has them.
  const auto [first, second] = kNewestValkey.release;
  return Ask("REPLCONF", "version", fmt::format("{}.{}.0", first, second)).status();
}

absl::Status PrimarySession::RequestSync(bool failover) {
  const std::optional<StreamPosition> held = hub_.position();
  const std::string id = held ? held->id : "?";
  const int64_t next = held ? held->offset + 1 : -1;
  ASSIGN_OR_RETURN(const std::string reply,
                   failover ? Ask("PSYNC", id, next, "FAILOVER") : Ask("PSYNC", id, next));
  std::vector<std::string> words = SplitWords(reply).value_or(std::vector<std::string>());
  words.resize(3);
  if (words[0] == "+CONTINUE" && held) {
    if (IsStreamId(words[1])) hub_.ContinueAs(words[1]);
    replayer_.session().db = std::max(held->db, 0);
    return absl::OkStatus();
  }
  constexpr int64_t kLargestOffset = INT64_MAX / 2;  // it must have room to grow
  const int64_t offset = ParseInteger(words[2]).value_or(-1);
  if (words[0] != "+FULLRESYNC" || !IsStreamId(words[1]) || offset < 0 || offset > kLargestOffset)
    return Error("it answers PSYNC with {}", reply);
  rdb_position_ = {words[1], offset};
  return absl::OkStatus();
}

}  // namespace spillway
