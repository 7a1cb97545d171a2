#pragma once

#include <string_view>

#include "replication/encoding/command_writer.h"

namespace spillway {

// Writes Redis commands that do to the stream `key` what these operations of a Journal did.
void WriteStreamOperations(CommandWriter& out, std::string_view key, std::string_view operations);

// Writes the commands that replace `key` with the stream that `operations` build.
void WriteWholeStream(CommandWriter& out, std::string_view key, std::string_view operations);

}  // namespace spillway
