#pragma once

#include <string>

#include "differential/grammar.h"

namespace spillway::compat {

// Commands whose effects reach other connections. The patterns are those of grammar.h, and `;`
// separates commands that are sent in a row. The word after REDIRECT is a connection's number, from
// 0 to 5, and is replaced by its id.
struct CrowdRules {
  Vocabulary vocabulary;
  // Commands that end by themselves.
  std::string prompt;
  // Single commands that may wait until another connection acts. Empty if there are none.
  std::string blocking;
  // Sent first, on a further connection that stays open.
  std::string bystander = "PING";
};

// Opens several connections to Spillway and as many to the reference, in RESP2 or RESP3, and sends
// each random command on the same one of both. Afterwards every connection must have received what
// its twin has, and be blocked if that is. Now and then one is unblocked or replaced.
void RunCrowd(const CrowdRules& rules, bool resp3);

}  // namespace spillway::compat
