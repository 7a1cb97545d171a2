#pragma once

#include <re2/re2.h>

#include <memory>
#include <string_view>

#include "base/status.h"

namespace spillway::arrays {

// Compiles one of ARGREP's regular expressions, which are POSIX's extended ones over bytes, with
// escapes such as \d. RE2 runs them, so that matching takes time in proportion to the text.
absl::StatusOr<std::unique_ptr<RE2>> CompileRegex(std::string_view pattern, bool ignore_case);

}  // namespace spillway::arrays
