#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include <absl/functional/function_ref.h>

#include "backends/file/index/chain.h"
#include "tool/index_check.h"
#include "tool/survey.h"

namespace spillway {

struct NamedKey {
  std::optional<int> db;  // unknown if a change of databases has been lost
  std::string_view name;  // points into the Survey
};

// Which of a survey's keys could be recovered, and which are lost.
struct Salvage {
  // Loads, from the records alone, every key whose current value can be read, and passes it to
  // `keep`.
  static absl::StatusOr<Salvage> Of(const SuspectFile& file, const Survey& survey,
                                    const IndexCheck& index, Console& console,
                                    absl::FunctionRef<absl::Status(const StoredKey&)> keep);

  uint64_t sound_keys = 0;
  std::vector<NamedKey> lost;
  uint64_t misindexed_keys = 0;  // recovered keys that the index does not lead to
};

}  // namespace spillway
