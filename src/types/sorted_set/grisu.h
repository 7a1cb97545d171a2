#pragma once

#include <string>

namespace spillway {

// A score as Redis spells it inside a digest. That is by Grisu2, whose digits always read back as
// the same number, but are not always the fewest or the nearest, as std::to_chars's are.
std::string GrisuText(double number);

}  // namespace spillway
