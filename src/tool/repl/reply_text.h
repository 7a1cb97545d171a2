#pragma once

#include <string>

#include "spillway/reply.h"

// The two ways in which redis-cli shows a reply. Neither ends in a line break.

namespace spillway {

// With types, quotes and numbered elements, as on a terminal.
std::string AnnotatedText(const embed::Reply& reply);
// The bytes alone, an element a line.
std::string RawText(const embed::Reply& reply);

}  // namespace spillway
