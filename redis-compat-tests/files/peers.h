#pragma once

#include <cstdint>
#include <string>

#include "harness/server.h"

namespace spillway::compat {

// The other servers that data moves to and from. All but the first need the tag [referees].
enum class PeerKind : uint8_t { kDebianRedis, kRedis8, kValkey9 };

// With DEBUG allowed, and quick to start a full sync.
Server StartPeer(PeerKind peer, const Flags& flags = {});
// As `spillway-tool export --target` takes it.
std::string TargetName(PeerKind peer);

}  // namespace spillway::compat
