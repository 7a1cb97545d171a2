#pragma once

#include <cstdint>
#include <string_view>

#include "harness/client.h"

namespace spillway::compat {

// What tests learn from INFO. These throw if they fail, so any thread may call them.

bool IsRedis(Client& client);
int64_t InfoNumber(Client& client, std::string_view field);
void AwaitInfo(Client& client, std::string_view field, std::string_view value);

// Sends `line`, and returns once `observer` sees that `waiter` is blocked in it.
void BlockIn(Client& waiter, std::string_view line, Client& observer);

}  // namespace spillway::compat
