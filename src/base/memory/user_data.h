#pragma once

#include <string>
#include <string_view>

// The option hide-user-data-from-log. It holds for the whole process, since errors that end up in
// the log are worded far from any logger.

namespace spillway {

void HideUserData(bool hide);

// A key or a value for such an error: quoted and cut short, or only a note that it is hidden.
std::string ShownUserData(std::string_view bytes);
// A command's error for the log. What it quotes of the request may be left out.
std::string ShownCommandError(std::string_view message);

}  // namespace spillway
