#pragma once

#include <string_view>

#include "encoding/byte_reader.h"
#include "formats/import_visitor.h"

namespace spillway {

bool StartsAsRdb(std::string_view first_bytes);

// Reads the nine bytes that an RDB file starts with.
absl::StatusOr<int> ReadRdbVersion(ByteReader& reader);

// Reads an RDB file through its checksum, which is verified last. So on an error, what the visitor
// has got must be thrown away.
absl::Status ReadRdb(ByteReader& reader, const PackingLimits& limits, ImportVisitor& visitor);

}  // namespace spillway
