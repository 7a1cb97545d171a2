#pragma once

#include <string>

#include "base/status.h"
#include "dispatch/dispatcher.h"
#include "spillway/result.h"

namespace spillway::embed {

// For an error that starts with its code.
inline Failure FailureOf(const absl::Status& error) { return Failure(std::string(Message(error))); }

// For what the file backend returns, which has no code yet.
Status FileStatus(const absl::Status& outcome);

[[gnu::cold]] Failure ClosedFailure();

// Makes the commits so far safe for a caller to hear of. If the disk is failing it waits a few
// seconds for it, as the server does before it drops a client.
Status AwaitFlush(Dispatcher& dispatcher, bool after_mail);

}  // namespace spillway::embed
