#pragma once

#include <string>
#include <vector>

#include "base/os/file_system.h"
#include "formats/import_visitor.h"

namespace spillway {

// Reads an RDB file, an append-only file with or without an RDB at its front, or an scdb file; its
// first bytes tell which. Only an append-only file, `is_log`, may be empty.
absl::Status ReadForeignFile(File& file, bool is_log, const PackingLimits& limits,
                             ImportVisitor& visitor);

// The files that make up the data at `path`, in order: the file itself, or those of a multi-part
// append-only file if it is a manifest or a directory that holds one.
absl::StatusOr<std::vector<std::string>> ListForeignParts(FileSystem& files,
                                                          const std::string& path);

}  // namespace spillway
