#pragma once

#include "config/options.h"

// The options of Redis and Valkey that have no counterpart here. They are known so that the files
// of those servers can be used.

namespace spillway {

// Each takes any value of its type, and has no effect.
std::vector<Option> InertOptions();
// Each takes only the value for "off", since to ignore another would break a promise.
std::vector<Option> LackingOptions();

}  // namespace spillway
