#pragma once

#include <string_view>

#include "base/os/file_system.h"
#include "formats/import_visitor.h"

// The files of scdb, a hash table on disk: a header of 100 bytes, an index of offsets, and entries.

namespace spillway {

bool StartsAsScdb(std::string_view first_bytes);

// Passes each key that is not deleted to the visitor, as a string in database 0.
absl::Status ReadScdb(File& file, ImportVisitor& visitor);

}  // namespace spillway
