#pragma once

#include <string_view>
#include <vector>

#include "harness/info.h"
#include "harness/server.h"

namespace spillway::compat {

inline constexpr std::string_view kDataFile = "data.spillway";

// `flags`, and those that turn the data file on.
Flags Lasting(Flags flags = {});
// `flags`, and a memory limit that leaves room for some hundred keys but for hardly any value.
Flags AllCold(Flags flags = {});

// All of these throw if they fail, so any thread may call them.

void Restart(Server& server, int signal);
// Runs BGREWRITEAOF to its end.
void Compact(Client& client);

// Commands that make the keys ballast:0 to ballast:COUNT-1, which are slow to load. Warm-up goes in
// the order of the file, so it reaches what is written after them late.
std::vector<Command> Ballast(int count);

}  // namespace spillway::compat
