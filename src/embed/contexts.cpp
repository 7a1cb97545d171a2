#include "embed/contexts.h"

#include <algorithm>
#include <chrono>
#include <thread>

namespace spillway::embed {

Result<Reply> Context::Execute(Args args) {
  if (!caller_ || caller_->ended()) caller_.emplace(reception_);
  return caller_->Execute(dispatcher_, args);
}

Context* ContextPool::TakeAnother(std::atomic<Context*>& usual) {
  const std::lock_guard lock(mutex_);
  if (closed_) return nullptr;
  auto context = std::ranges::find_if(contexts_, [](Context& each) { return each.TryTake(); });
  if (context == contexts_.end()) {
    context = contexts_.emplace(contexts_.end(), reception_);
    context->TryTake();
  }
  // Any other core that remembers this context forgets it, or the two would go on sharing it.
  for (std::atomic<Context*>& other : by_core_) {
    if (other.load(std::memory_order_relaxed) == &*context) other = nullptr;
  }
  usual = &*context;
  return &*context;
}

void ContextPool::Close() {
  {
    const std::lock_guard lock(mutex_);
    closed_ = true;
    for (std::atomic<Context*>& usual : by_core_) usual = nullptr;
  }
  // Close polls, so that no call pays for a notification when it returns its context.
  for (Context& context : contexts_) {
    while (!context.TryTake()) std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

}  // namespace spillway::embed
