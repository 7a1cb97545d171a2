#pragma once

#include <memory>

#include "base/status.h"

namespace spillway {

// A request that cannot run yet. Everything that it waits for holds a reference, and it goes on
// when the last of them lets go.
class Waiter {
 public:
  virtual ~Waiter() = default;

  // From any thread.
  virtual void Fail(const absl::Status& why) = 0;
};

using WaiterRef = std::shared_ptr<Waiter>;

}  // namespace spillway
