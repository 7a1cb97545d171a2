#pragma once

#include <cstddef>
#include <string>

#include "concurrency/history.h"

namespace spillway::compat::concurrency {

struct Verdict {
  bool linearizable = false;
  size_t states = 0;  // that the search went through
  // If there is no order: the state at which the longest attempt ended, and what could not follow.
  std::string explanation;
};

// Looks for an order of the operations in which the Model gives every recorded reply, and which
// keeps each client's order and puts what ended ahead of what started later. This is the search of
// Wing and Gong, with Lowe's memory of states. Throws rather than go through more than
// `most_states`, so that giving up is never taken for a verdict.
Verdict CheckHistory(const History& history, size_t most_states = 5'000'000);

}  // namespace spillway::compat::concurrency
