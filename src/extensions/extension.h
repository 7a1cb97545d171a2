#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "base/sync/relaxed.h"
#include "command/command_table.h"
#include "types/registry.h"

namespace spillway {

struct Services;

// An integer option of the server, for the configuration file and for CONFIG SET.
struct ExtensionOption {
  std::string_view name;
  int64_t initial;
  int64_t least;
  int64_t most;
  std::string_view help;
  // Where the server stores it. It starts as `initial`, which the embedded library leaves alone.
  Relaxed<int64_t>* value;
  // A further condition, such as being a power of two. Its error is the reason that CONFIG gives.
  absl::Status (*check)(int64_t value) = nullptr;
};

// What one folder under src/extensions/ adds to the server, the embedded library and spillway-tool.
struct Extension {
  std::span<const TypeDescriptor* const> types;
  void (*add_commands)(CommandTable& table);
  std::span<const ExtensionOption> options;
};

// Registers Spillway's own extensions, which extension.cpp lists. It must come before a data file
// or an RDB file is read. Any thread may call it, and only the first call has an effect. The
// functions below call it themselves.
void RegisterBuiltInExtensions();

// Registers a further extension, as a test does. No server or store may exist yet.
void RegisterExtension(const Extension& extension);

// In the order of registration.
std::span<const Extension* const> AllExtensions();

// Adds the commands of src/commands/, and those of every extension.
void AddCommandsAndExtensions(Services& services);

}  // namespace spillway
