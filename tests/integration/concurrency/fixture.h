#pragma once

#include <vector>

#include "concurrency/history.h"
#include "harness/server.h"

namespace spillway::compat::concurrency {

// Under ThreadSanitizer, a server that has reported anything ends with another status than 0.
void StopCleanly(Server& server);

void CheckLinearizable(const std::vector<History>& histories);

}  // namespace spillway::compat::concurrency
