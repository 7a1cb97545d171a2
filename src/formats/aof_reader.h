#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "encoding/byte_reader.h"
#include "formats/import_visitor.h"

// Redis's append-only files.

namespace spillway {

bool StartsAsCommands(std::string_view first_bytes);

// Reads commands to the end of the file, which must not come inside one or inside a transaction.
absl::Status ReadCommands(ByteReader& reader, ImportVisitor& visitor);

// The names of the files that the manifest of a multi-part log lists, in the order to read them.
absl::StatusOr<std::vector<std::string>> ParseAofManifest(std::string_view text);

}  // namespace spillway
