#pragma once

#include <string>
#include <vector>

#include "harness/client.h"

namespace spillway::compat {

// For commands whose replies matter only if they are errors. These throw if one is, so any thread
// may call them.
void RunAll(Client& client, const std::vector<std::string>& lines);
void PipelineAll(Client& client, const std::vector<Command>& commands);

}  // namespace spillway::compat
