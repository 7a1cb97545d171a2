#pragma once

#include <string>

#include "commands/session.h"

namespace spillway {

// A client's line in CLIENT LIST, with its line end. The client may belong to any thread.
std::string DescribeClient(const Session& session, Millis now);
// Its field `flags`.
std::string ClientFlagLetters(const Session& session);

}  // namespace spillway
