#pragma once

#include "engine/transaction.h"

namespace spillway {

// Keeps the commit of a long transaction or script in proportion to the data that it changes,
// however often it changes it. Each time a large commit has doubled, it is rewritten without
// superseded changes, and edits that are larger than their value are replaced by one put. The
// commit's overall effect stays the same.
//
// Call it only between commands. Returns whether it rewrote the commit, which renumbers the
// changes.
bool CoalesceLargeCommit(Transaction& transaction);

}  // namespace spillway
