#pragma once

#include <string>
#include <vector>

#include "formats/rdb/rdb_input.h"

// What modules put into RDB files and payloads. Spillway loads no module, so it can only name their
// data and step over it.

namespace spillway {

// Reads the id that a module's value starts with, and returns the name in it, such as "ReJSON-RL".
std::string ReadModuleName(RdbInput& input);

// Steps over what follows RdbOpcode::kModuleData, which belongs to no key. Returns the name.
std::string SkipModuleRecord(RdbInput& input);

// What a module has attached to a key of any type.
struct KeyMetadata {
  std::string name;
  bool optional;  // the module allows the key to be loaded without it
};

// Steps over what follows RdbOpcode::kKeyMetadata.
std::vector<KeyMetadata> SkipKeyMetadata(RdbInput& input);

}  // namespace spillway
