#pragma once

#include <string>
#include <string_view>

// Sets the option hide-user-data-from-log. It is process-wide, since errors that end up in the log
// are built far from any logger.

namespace spillway {

void HideUserData(bool hide);

// Formats a key or value for an error that may be logged: quoted and truncated, or replaced by a
// note while user data is hidden.
std::string ShownUserData(std::string_view bytes);
// Formats a command's error for the log. While user data is hidden, the quoted arguments are left
// out.
std::string ShownCommandError(std::string_view message);

}  // namespace spillway
