#pragma once

#include "commands/services.h"
#include "commands/session.h"

namespace spillway {

// Why a request may not run, if it may not. `command` is what the table resolved it to, or null.
// `out_of_memory` means that eviction could not get under the limit.
absl::Status Admit(Services& services, Session& session, const Command* command, Args args,
                   bool out_of_memory);

// The part of that which concerns who the client is.
absl::Status AdmitUser(Services& services, Session& session, const Command& command, Args args);

}  // namespace spillway
