#pragma once

#include "engine/transaction.h"

namespace spillway {

// Keeps the commit of a long transaction or script in proportion to the data that it changes,
// however often it changes it. Each time that a large commit has doubled, it is rewritten without
// what later changes supersede, and edits that outweigh their value give way to one put of it. The
// effect of the whole stays the same.
//
// Call it only between commands. Returns whether it rewrote the commit, which renumbers the
// changes.
bool CoalesceLargeCommit(Transaction& transaction);

}  // namespace spillway
