#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "base/status.h"
#include "formats/rdb/target_server.h"
#include "tool/console.h"

// Each fails with Unavailable for a file that a server has open, and with DataLoss for damage.

namespace spillway {

absl::Status InspectFile(const std::string& path, Console& console);

// Such as "an RDB file of version 12". Nothing unless the file starts as one that ImportFile takes.
std::optional<std::string> ForeignFormatOf(const std::string& path);
absl::Status InspectForeignFile(const std::string& path, std::string_view format, Console& console);

// With `repaired_path`, damage is no failure once what can be saved has been written there.
absl::Status CheckFile(const std::string& path, const std::optional<std::string>& repaired_path,
                       Console& console);

absl::Status CompactFile(const std::string& path, Console& console);

// Neither replaces a file that exists.
absl::Status ImportFile(const std::string& source, const std::string& path, Console& console);
// With no `server`, the file is written for the one that the data came from.
absl::Status ExportFile(const std::string& path, const std::string& target,
                        std::optional<TargetServer> server, Console& console);

}  // namespace spillway
