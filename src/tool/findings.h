#pragma once

#include <string>
#include <vector>

#include "tool/salvage.h"

namespace spillway {

// What is wrong with the file's bytes, a line each.
std::vector<std::string> FaultsOfBytes(const SuspectFile& file, const Survey& survey,
                                       const IndexCheck& index);

// What a crash has left, which the next start deals with.
void ReportCrashTraces(const SuspectFile& file, const Survey& survey, const IndexCheck& index,
                       Console& console);

// What cannot be saved, and what is in doubt. It names no more than `most_named` keys.
void ReportLosses(const SuspectFile& file, const Survey& survey, const IndexCheck& index,
                  const Salvage& salvage, size_t most_named, Console& console);

}  // namespace spillway
