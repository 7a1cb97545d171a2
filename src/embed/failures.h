#pragma once

#include <string>

#include "base/status.h"
#include "spillway/result.h"

namespace spillway::embed {

// For an error that starts with its code.
inline Failure FailureOf(const absl::Status& error) { return Failure(std::string(Message(error))); }

// For what the file backend returns, which has no code yet.
Status FileStatus(const absl::Status& outcome);

[[gnu::cold]] Failure ClosedFailure();

}  // namespace spillway::embed
