#pragma once

#include "backends/contents.h"
#include "backends/file/data_file.h"

namespace spillway {

// Walks the file, and checks that lookups and the catalog's counts agree with the walk.
absl::StatusOr<Contents> ContentsOf(DataFile& file);

}  // namespace spillway
