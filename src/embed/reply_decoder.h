#pragma once

#include <string_view>

#include "spillway/reply.h"

namespace spillway::embed {

// Takes one reply from the front of what a dispatcher has written.
Reply DecodeReply(std::string_view& bytes);

}  // namespace spillway::embed
