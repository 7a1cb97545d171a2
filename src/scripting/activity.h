#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "scripting/libraries/json_settings.h"

namespace spillway {

class ScriptRun;

// The generator of POSIX's lrand48, which makes math.random the same on every machine.
class Rand48 {
 public:
  Rand48() = default;
  explicit Rand48(uint32_t seed) : state_(uint64_t{seed} << 16 | 0x330e) {}

  // 31 bits.
  uint32_t Next() {
    state_ = (state_ * 0x5deece66d + 0xb) & ((uint64_t{1} << 48) - 1);
    return static_cast<uint32_t>(state_ >> 17);
  }

 private:
  uint64_t state_ = 0x1234abcd330e;
};

// One piece of work for an interpreter: a script, a function or the body of a library. Whatever the
// code can set lives here, so that the next piece does not see it.
class Activity {
 public:
  virtual ~Activity() = default;

  // Called now and then while the code runs. Returns the error that must end it, if any.
  virtual std::string_view Oversee() = 0;
  // Null unless the code may run commands.
  virtual ScriptRun* AsRun() { return nullptr; }

  JsonSettings json;
  std::optional<Rand48> seeded_random;
};

}  // namespace spillway
