#pragma once

#include <map>
#include <string>
#include <utility>

#include "engine/transaction.h"

namespace spillway {

// A whole keyspace in a form that can be compared: by database and key, a text that stands for the
// type, the expiry time and the value.
using Contents = std::map<std::pair<int, std::string>, std::string>;

std::string Summary(const LoadedValue& value);

// No value may be out of RAM. `transaction` must hold nothing.
Contents ContentsOf(Transaction& transaction);

// Names the first key that differs. Empty if none does.
std::string Difference(const Contents& actual, const Contents& expected);

}  // namespace spillway
