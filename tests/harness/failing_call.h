#pragma once

#include <absl/functional/function_ref.h>

namespace spillway::compat {

// Runs `body` on a thread for which the kernel fails the system call `number` with `error`. So it
// does for the programs that `body` starts, which end with it.
void WithFailingCall(long number, int error, absl::FunctionRef<void()> body);

}  // namespace spillway::compat
