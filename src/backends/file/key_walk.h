#pragma once

#include <absl/functional/function_ref.h>

#include "backends/file/data_file.h"

namespace spillway {

// Receives each key, or an error for one that cannot be read. The error carries the DamagedKey if
// the key's name is known. Returns whether to continue.
using StoredKeyVisitor = absl::FunctionRef<bool(absl::StatusOr<StoredKey>)>;

// Visits each key that does not change meanwhile exactly once, mostly in the order of the file.
absl::Status ForEachStoredKey(DataFile& file, StoredKeyVisitor visit);

}  // namespace spillway
