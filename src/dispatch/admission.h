#pragma once

#include "dispatch/services.h"
#include "session/session.h"

namespace spillway {

// Why a request may not run, if it may not. `command` is what the table resolved it to, or null.
// `out_of_memory` means that eviction could not get under the limit.
absl::Status Admit(Services& services, Session& session, const Command* command, Args args,
                   bool out_of_memory);

// True of nearly every request, and then Admit would find nothing.
inline bool IsPlainlyAdmitted(const Session& session, const Command* command, Args args) {
  return command != nullptr && command->arity.Accepts(args.size()) && session.login.exempt() &&
         !session.queue.open && !session.only_listens() && !session.monitoring;
}

// The part of Admit that concerns who the client is.
absl::Status AdmitUser(Services& services, Session& session, const Command& command, Args args);

}  // namespace spillway
