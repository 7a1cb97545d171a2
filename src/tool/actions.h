#pragma once

#include <optional>
#include <string>

#include "base/status.h"
#include "tool/console.h"

// Each fails with Unavailable for a file that a server has open, and with DataLoss for damage.

namespace spillway {

absl::Status InspectFile(const std::string& path, Console& console);

// With `repaired_path`, damage is no failure once what can be saved has been written there.
absl::Status CheckFile(const std::string& path, const std::optional<std::string>& repaired_path,
                       Console& console);

absl::Status CompactFile(const std::string& path, Console& console);

// Neither replaces a file that exists.
absl::Status ImportFile(const std::string& source, const std::string& path, Console& console);
absl::Status ExportFile(const std::string& path, const std::string& target, Console& console);

}  // namespace spillway
