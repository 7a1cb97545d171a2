#include "spillway/client.h"

#include <tuple>
#include <utility>
#include <vector>

#include "embed/failures.h"
#include "embed/instance.h"

namespace spillway::embed {

Client::Client(std::unique_ptr<State> state) : state_(std::move(state)) {}
Client::Client(Client&& other) noexcept = default;

Client& Client::operator=(Client&& other) noexcept {
  Client replaced(std::move(other));
  state_.swap(replaced.state_);
  return *this;
}

// In the child of a fork, disconnecting could wait for a lock that no thread is left to release.
Client::~Client() {
  if (state_ != nullptr && state_->instance->orphaned()) std::ignore = state_.release();
}

Result<Reply> Client::Execute(std::initializer_list<std::string_view> words) noexcept {
  return Execute(Args(words.begin(), words.size()));
}

Result<Reply> Client::Execute(std::span<const std::string> words) noexcept {
  return Execute(std::vector<std::string_view>(words.begin(), words.end()));
}

Result<Reply> Client::Execute(std::span<const std::string_view> words) noexcept {
  const ContextPool::Lease context = state_->instance->contexts().Take();
  if (context == nullptr) return ClosedFailure();
  return state_->caller.Execute(context->dispatcher(), words);
}

Result<std::optional<Reply>> Client::Receive(std::chrono::milliseconds timeout) noexcept {
  Caller& caller = state_->caller;
  if (!caller.AwaitMessage(timeout.count())) {
    if (caller.ended()) return caller.WhyEnded();
    return {};
  }
  const ContextPool::Lease context = state_->instance->contexts().Take();
  if (context == nullptr) return ClosedFailure();
  return std::optional(caller.TakeMessage(context->dispatcher()));
}

int Client::database() const noexcept { return state_->caller.session().db; }

bool Client::in_transaction() const noexcept { return state_->caller.session().queue.open; }

}  // namespace spillway::embed
