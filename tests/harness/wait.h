#pragma once

#include <chrono>
#include <string>
#include <string_view>

#include <absl/functional/function_ref.h>

namespace spillway::compat {

// How long anything that must happen may take. Generous, since only a failing test waits it out.
inline constexpr std::chrono::milliseconds kPatience = std::chrono::seconds(30);

// Polls `condition` until it holds. False if it never did.
[[nodiscard]] bool WaitUntil(absl::FunctionRef<bool()> condition);

// Waits until the log of a Server or a Node has `text`. False if it never did.
template <typename Program>
[[nodiscard]] bool ComesToLog(const Program& program, std::string_view text) {
  return WaitUntil([&] { return program.Log().find(text) != std::string::npos; });
}

}  // namespace spillway::compat
