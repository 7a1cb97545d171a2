#include "blocking/wait_queues.h"

#include <utility>

namespace spillway {

void WaitQueues::Add(std::unique_ptr<Wait> wait, Args keys) {
  Session& session = *wait->session;
  for (const std::string_view key : keys) {
    Waiters& waiters = waiters_.FindOrAdd(session.db, key);
    if (!waiters.queue.empty() && waiters.queue.back() == wait.get()) continue;  // named twice
    wait->places.push_back(
        {std::string(key), waiters.queue.insert(waiters.queue.end(), wait.get())});
    if (wait->wakes_on_loss) ++waiters.waking_on_loss;
  }
  session.wait = std::move(wait);
}

void WaitQueues::Remove(Session& session) {
  const std::unique_ptr<Wait> wait = std::move(session.wait);
  SetRetry(*wait, std::nullopt);
  for (const Wait::Place& place : wait->places) {
    const Key key(place.key);
    Waiters& waiters = *waiters_.Find(session.db, key);
    waiters.queue.erase(place.position);
    if (wait->wakes_on_loss) --waiters.waking_on_loss;
    if (waiters.queue.empty()) waiters_.Erase(session.db, key);
  }
}

void WaitQueues::Answer(Session& session, std::string_view reply) {
  if (session.wait->silent) reply = {};
  Remove(session);
  session.mailbox.PostAndResume(reply);
}

bool WaitQueues::TimeOut(Session& session) {
  if (session.wait == nullptr) return false;
  ByteBuffer reply;
  ReplyWriter writer(reply, session.protocol);
  session.wait->on_timeout(writer);
  Answer(session, reply.view());
  return true;
}

void WaitQueues::SetRetry(Wait& wait, std::optional<Millis> time) {
  if (!wait.retry && !time) return;
  const std::lock_guard lock(retries_mutex_);
  if (wait.retry) retries_.erase(*std::exchange(wait.retry, std::nullopt));
  if (time) wait.retry = retries_.emplace(*time, &wait);
  next_retry_ = retries_.empty() ? INT64_MAX : retries_.begin()->first;
}

const Wait* WaitQueues::TakeRetry(Millis now) {
  if (!HasRetryBy(now)) return nullptr;
  Wait& wait = *retries_.begin()->second;
  SetRetry(wait, std::nullopt);
  return &wait;
}

}  // namespace spillway
