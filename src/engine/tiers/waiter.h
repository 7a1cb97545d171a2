#pragma once

#include <memory>

#include "base/status.h"

namespace spillway {

// A request that cannot run yet. Everything that it waits for holds a reference, and it resumes
// when the last reference is dropped.
class Waiter {
 public:
  virtual ~Waiter() = default;

  // Makes the request fail with `why` when it resumes. Any thread may call this.
  virtual void Fail(const absl::Status& why) = 0;
};

using WaiterRef = std::shared_ptr<Waiter>;

}  // namespace spillway
