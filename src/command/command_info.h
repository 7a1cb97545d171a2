#pragma once

#include <string_view>
#include <vector>

#include "command/command.h"
#include "resp/reply_writer.h"

namespace spillway {

// What COMMAND INFO tells proxies and cluster clients about a command or subcommand: to which nodes
// to send it, how to merge their replies, and whether those depend on more than the data.
std::vector<std::string_view> TipsOf(std::string_view command);

// Writes a command's element of the reply to COMMAND or COMMAND INFO.
void WriteCommandInfo(ReplyWriter& reply, const Command& command);

}  // namespace spillway
