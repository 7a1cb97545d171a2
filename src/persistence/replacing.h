#pragma once

#include <initializer_list>
#include <string>

#include "base/os/clock.h"
#include "base/os/file_system.h"

// For putting one file in another's place.
namespace spillway {

// A name for what is kept aside: `stem` and the time, as in "stem-20260131T235959Z".
std::string UnusedName(FileSystem& files, const std::string& stem, Millis now);

// So that whoever could read the old file, such as a backup job or Redis, can read the new ones. If
// that fails, they stay private.
void CopyMode(const std::string& old_file, std::initializer_list<std::string> new_files);

}  // namespace spillway
