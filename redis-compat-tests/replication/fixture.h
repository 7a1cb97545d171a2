#pragma once

#include <string>

#include "harness/server.h"
#include "persistence/fixture.h"

namespace spillway::compat {

// Debian's Redis, with DEBUG, and quick to start a full sync.
Server RedisForReplication(Flags flags = {});
// Redis or Spillway.
Server EitherServer(bool redis, const Flags& flags = {});

// All of these throw if they fail.

// Returns once the link is up.
void Replicate(const Server& replica, const Server& primary);
void AwaitLink(const Server& replica);
// Until the replica has all that the primary has sent so far.
void AwaitCatchUp(const Server& replica, const Server& primary);
std::string InfoOf(const Server& server, std::string_view field);

}  // namespace spillway::compat
