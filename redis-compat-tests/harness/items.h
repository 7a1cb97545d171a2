#pragma once

#include <cstddef>
#include <string>

#include "harness/client.h"

namespace spillway::compat {

// The keys item:FIRST to item:END-1, each with a string of its own that has `size` bytes.
std::string ItemKey(int index);
std::string ItemValue(int index, size_t size);
// These throw if they fail, so any thread may call them.
void WriteItems(Client& client, int first, int end, size_t size);
void ExpectItems(Client& client, int first, int end, size_t size);

}  // namespace spillway::compat
