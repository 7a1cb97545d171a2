#pragma once

#include <cstdint>
#include <string>

#include "harness/system.h"

// What the environment can change about the tests that draw random commands.
namespace spillway::compat {

inline uint64_t ChosenSeed(uint64_t usual = 1) {
  return std::stoull(EnvironmentOr("SPILLWAY_SEED", std::to_string(usual)));
}

inline uint64_t ChosenCommandCount(uint64_t usual) {
  return std::stoull(EnvironmentOr("SPILLWAY_COMMANDS", std::to_string(usual)));
}

}  // namespace spillway::compat
