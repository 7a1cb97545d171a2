#pragma once

#include <memory>
#include <utility>

#include "embed/instance.h"
#include "spillway/client.h"

namespace spillway::embed {

// Keeps the instance alive, so that a Client may outlive its Store.
struct Client::State {
  explicit State(std::shared_ptr<Instance> shared)
      : instance(std::move(shared)), caller(instance->reception()) {}

  std::shared_ptr<Instance> instance;
  Caller caller;
};

}  // namespace spillway::embed
