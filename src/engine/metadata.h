#pragma once

#include <string_view>

namespace spillway {

// An entry of Engine::metadata whose name is this and then a library's holds that library's code.
// It is part of the file's format.
inline constexpr std::string_view kLibraryPrefix = "library:";

}  // namespace spillway
