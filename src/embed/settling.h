#pragma once

#include "commands/dispatcher.h"
#include "spillway/result.h"

namespace spillway::embed {

// Makes the commits so far safe for a caller to hear of. If the disk is failing it waits a few
// seconds for it, as the server does before it drops a client.
Status AwaitSettled(Dispatcher& dispatcher, bool after_mail);

}  // namespace spillway::embed
