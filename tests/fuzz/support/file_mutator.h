#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/random.h"

namespace spillway::fuzz {

// The records of a data file, as far as their sizes lead. No checksum is looked at.
std::vector<std::string_view> RecordsIn(std::string_view file);

// Changes the header, a record or a slot of the index, and mostly makes the checksums right again.
std::string MutateDataFile(std::string file, Random& random);

}  // namespace spillway::fuzz
