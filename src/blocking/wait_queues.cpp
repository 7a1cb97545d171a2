#include "blocking/wait_queues.h"

#include <utility>

namespace spillway {

void WaitQueues::Block(ServerCall& call, const WaitFor& wait) {
  Session& session = call.session();
  if (call.mode() == Call::Mode::kRetry) return SetRetry(*session.blocked_command, wait.retry_at);
  session.waiting.Block(call.transaction().held(), wait.timeout);
  session.blocked_command = std::make_unique<BlockedCommand>(
      BlockedCommand{.session = &session,
                     .command = &call.command(),
                     .args = OwnedArgs(wait.retry_with.empty() ? call.args() : wait.retry_with),
                     .type = wait.type,
                     .wakes_on_loss = wait.wakes_on_loss,
                     .has_timeout = wait.timeout != 0,
                     .on_timeout = wait.on_timeout,
                     .silent = session.replies != Replies::kOn});
  BlockedCommand& blocked = *session.blocked_command;
  call.command().keys.ForEach(call.args(), [&](size_t index, KeyFlags flags) {
    if ((flags & kKeyInsert) != 0) blocked.pins.emplace_back(call.transaction(), call[index]);
  });
  for (const std::string_view key : wait.keys) {
    Waiters& waiters = waiters_.FindOrAdd(session.db, key);
    if (!waiters.queue.empty() && waiters.queue.back() == &blocked) continue;  // named twice
    blocked.places.push_back(
        {std::string(key), waiters.queue.insert(waiters.queue.end(), &blocked)});
    if (wait.wakes_on_loss) ++waiters.waking_on_loss;
  }
  SetRetry(blocked, wait.retry_at);
}

void WaitQueues::Remove(Session& session) {
  const std::unique_ptr<BlockedCommand> wait = std::move(session.blocked_command);
  SetRetry(*wait, std::nullopt);
  for (const BlockedCommand::Place& place : wait->places) {
    const Key key(place.key);
    Waiters& waiters = *waiters_.Find(session.db, key);
    waiters.queue.erase(place.position);
    if (wait->wakes_on_loss) --waiters.waking_on_loss;
    if (waiters.queue.empty()) waiters_.Erase(session.db, key);
  }
}

void WaitQueues::Answer(Session& session, std::string_view reply) {
  if (session.blocked_command->silent) reply = {};
  Remove(session);
  session.mailbox.PostAndResume(reply);
}

bool WaitQueues::TimeOut(Session& session) {
  if (session.blocked_command == nullptr) return false;
  ByteBuffer reply;
  ReplyWriter writer(reply, session.protocol);
  session.blocked_command->on_timeout(writer);
  Answer(session, reply.view());
  return true;
}

void WaitQueues::SetRetry(BlockedCommand& wait, std::optional<Millis> time) {
  if (!wait.retry && !time) return;
  const std::lock_guard lock(retries_mutex_);
  if (wait.retry) retries_.erase(*std::exchange(wait.retry, std::nullopt));
  if (time) wait.retry = retries_.emplace(*time, &wait);
  next_retry_ = retries_.empty() ? INT64_MAX : retries_.begin()->first;
}

const BlockedCommand* WaitQueues::TakeRetry(Millis now) {
  if (!HasRetryBy(now)) return nullptr;
  BlockedCommand& wait = *retries_.begin()->second;
  SetRetry(wait, std::nullopt);
  return &wait;
}

}  // namespace spillway
