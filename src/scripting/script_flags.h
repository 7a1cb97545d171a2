#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "base/status.h"
#include "command/command.h"

namespace spillway {

// What a script declares in its first line, or a function when it is registered.
class ScriptFlags {
 public:
  // The flags of a script without a shebang line, which promises nothing.
  static ScriptFlags Undeclared() {
    ScriptFlags flags;
    flags.declared_ = false;
    return flags;
  }

  // Adds the flag with this name, and returns false if there is none.
  bool Add(std::string_view name);
  std::vector<std::string_view> Names() const;

  bool declared() const { return declared_; }
  bool no_writes() const { return (bits_ & kNoWrites) != 0; }
  bool allow_oom() const { return (bits_ & kAllowOom) != 0; }
  bool allow_stale() const { return (bits_ & kAllowStale) != 0; }
  // The flags that a command has when it runs such a script.
  CommandFlags ApplyTo(const Command& command) const;

 private:
  enum Bit : uint8_t { kNoWrites = 1 << 0, kAllowOom = 1 << 1, kAllowStale = 1 << 2 };

  // The flags' names, in bit order. The last two concern clusters, and are true of any script here.
  static constexpr auto kNames = std::to_array<std::string_view>(
      {"no-writes", "allow-oom", "allow-stale", "no-cluster", "allow-cross-slot-keys"});

  uint8_t bits_ = 0;
  bool declared_ = true;
};

// Reads the flags from the first line, "#!lua flags=a,b".
absl::StatusOr<ScriptFlags> FlagsOfScript(std::string_view body);
// Removes the shebang line but keeps its newline, so that errors count lines as the author does.
std::string_view WithoutShebang(std::string_view body);

}  // namespace spillway
