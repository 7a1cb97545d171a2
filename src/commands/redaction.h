#pragma once

#include <string_view>
#include <vector>

#include "commands/command.h"

namespace spillway {

// A request's words as others may see them: with "(redacted)" in place of each credential.
std::vector<std::string_view> Redacted(const Command& command, Args args);

// For CommandSpec::is_secret: every word from this one on.
template <size_t kFirst>
bool SecretsFrom(Args /*args*/, size_t index) {
  return index >= kFirst;
}

}  // namespace spillway
