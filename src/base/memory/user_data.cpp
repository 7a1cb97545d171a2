#include "base/memory/user_data.h"

#include "base/sync/relaxed.h"
#include "base/text/text.h"

namespace spillway {
namespace {

constexpr const char* kHiddenNote = "(hidden by hide-user-data-from-log)";

Relaxed<bool> user_data_hidden;

}  // namespace

void HideUserData(bool hide) { user_data_hidden = hide; }

std::string ShownUserData(std::string_view bytes) {
  constexpr size_t kLongest = 100;
  return user_data_hidden ? kHiddenNote : Quoted(bytes.substr(0, kLongest));
}

std::string ShownCommandError(std::string_view message) {
  // The name of an unknown command is kept: it is the only quoted word that is not user data, and
  // it helps to find the cause.
  constexpr std::string_view kUnknown = "ERR unknown command '";
  const size_t start = message.starts_with(kUnknown) ? message.find('\'', kUnknown.size()) + 1 : 0;
  const size_t quote = message.find_first_of("'\"", start);
  if (!user_data_hidden || quote == std::string_view::npos) return std::string(message);
  return std::string(message.substr(0, quote)) + kHiddenNote;
}

}  // namespace spillway
