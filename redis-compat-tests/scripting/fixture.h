#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "harness/server.h"

namespace spillway::compat {

// The printed reply to a script that takes no keys.
std::string Eval(Client& client, std::string_view script);

// Checks that Spillway and Redis answer each script alike, in RESP2 and in RESP3.
void CheckSameScripts(const std::vector<std::string>& scripts);

// A library with one function, whose body sees `keys` and `args`.
std::string LibraryOf(std::string_view library, std::string_view function, std::string_view body);

}  // namespace spillway::compat
