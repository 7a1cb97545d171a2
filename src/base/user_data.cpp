#include "base/user_data.h"

#include "base/relaxed.h"
#include "base/text.h"

namespace spillway {
namespace {

Relaxed<bool> user_data_hidden;

}  // namespace

void HideUserData(bool hide) { user_data_hidden = hide; }

bool IsUserDataHidden() { return user_data_hidden; }

std::string ShownUserData(std::string_view bytes) {
  constexpr size_t kLongest = 100;
  return user_data_hidden ? "(hidden by hide-user-data-from-log)"
                          : Quoted(bytes.substr(0, kLongest));
}

}  // namespace spillway
