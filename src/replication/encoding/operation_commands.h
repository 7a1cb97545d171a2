#pragma once

#include <string_view>

#include "replication/encoding/command_writer.h"
#include "types/value.h"

namespace spillway {

// Writes Redis commands that do to `key` what these operations of a Journal did to its value.
void WriteOperations(CommandWriter& out, Type type, std::string_view key,
                     std::string_view operations);

}  // namespace spillway
