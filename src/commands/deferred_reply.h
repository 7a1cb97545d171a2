#pragma once

#include <memory>
#include <utility>

#include "commands/call.h"
#include "commands/services.h"

namespace spillway {

// A client that is blocked on something other than keys. All of it needs every shard.
class DeferredReply {
 public:
  // Blocks the client of a command that is exclusive. `reply` answers it in the end, whether by
  // Send, by the timeout or by CLIENT UNBLOCK; or at once, where a command cannot block.
  DeferredReply(Call& call, Millis timeout, TimeoutReply reply) : waits_(&call.services().waits) {
    auto owned_by_wait = std::make_shared<Session*>(&call.session());
    client_ = owned_by_wait;
    call.Block({.timeout = timeout,
                .on_timeout = [owned_by_wait, answer = std::move(reply)](
                                  ReplyWriter& writer) { return answer(writer); }})
        .IgnoreError();
  }

  bool waiting() const { return !client_.expired(); }
  void Send() const {
    if (waiting()) waits_->TimeOut(**client_.lock());
  }

 private:
  WaitQueues* waits_;
  std::weak_ptr<Session*> client_;
};

}  // namespace spillway
