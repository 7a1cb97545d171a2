#pragma once

#include "command/command.h"
#include "resp/reply_writer.h"

namespace spillway {

// Writes a command's name and then its map, as one pair of the reply to COMMAND DOCS.
void WriteCommandDocs(ReplyWriter& reply, const Command& command);

}  // namespace spillway
