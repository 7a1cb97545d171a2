#pragma once

#include <absl/functional/function_ref.h>

#include "backends/file/data_file.h"

namespace spillway {

// Gets an error for a key that cannot be read, which carries the DamagedKey if it is known whose
// value it is. Returns whether to go on.
using StoredKeyVisitor = absl::FunctionRef<bool(absl::StatusOr<StoredKey>)>;

// Visits each key that does not change meanwhile exactly once, mostly in the order of the file.
absl::Status ForEachStoredKey(DataFile& file, StoredKeyVisitor visit);

}  // namespace spillway
