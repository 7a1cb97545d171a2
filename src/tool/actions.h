#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "base/os/clock.h"
#include "base/status.h"
#include "encoding/target_server.h"
#include "tool/console.h"

// The tool's actions. Each fails with DataLoss for a damaged file, and each but RewindFile with
// Unavailable for one that a server has open.

namespace spillway {

absl::Status InspectFile(const std::string& path, Console& console);

// Names the format of a file that ImportFile accepts, such as "an RDB file of version 12". Returns
// nothing for any other file.
std::optional<std::string> ForeignFormatOf(const std::string& path);
absl::Status InspectForeignFile(const std::string& path, std::string_view format, Console& console);

// With `repaired_path`, CheckFile writes what can be saved to that file, and then succeeds despite
// the damage.
absl::Status CheckFile(const std::string& path, const std::optional<std::string>& repaired_path,
                       Console& console);

absl::Status CompactFile(const std::string& path, Console& console);

// The moment to rewind to. With both fields set, it is before the last flush up to that time.
struct RewindTarget {
  std::optional<Millis> time;
  bool before_last_flush = false;
};
// Writes the data as of that moment to `output_path`, which must not exist.
absl::Status RewindFile(const std::string& path, const RewindTarget& target,
                        const std::string& output_path, Console& console);

// ImportFile and ExportFile never replace an existing file.
absl::Status ImportFile(const std::string& source, const std::string& path, Console& console);
// Without `server`, the RDB file is written for the server that the data came from.
absl::Status ExportFile(const std::string& path, const std::string& target,
                        std::optional<TargetServer> server, Console& console);

}  // namespace spillway
