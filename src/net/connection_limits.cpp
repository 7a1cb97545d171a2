// The methods of Connection that bound what one client may make the server hold.

#include <algorithm>

#include "net/connection.h"

namespace spillway {
namespace {

constexpr size_t kUsualThreshold = size_t{4} << 20;
constexpr size_t kLeastThreshold = size_t{256} << 10;
constexpr size_t kMostUnauthenticatedInput = size_t{1} << 20;

size_t UsualThreshold(size_t maxmemory) {
  if (maxmemory == 0) return kUsualThreshold;
  return std::clamp(maxmemory / 64, kLeastThreshold, kUsualThreshold);
}

}  // namespace

bool Connection::PassesHardLimit(size_t unsent) const {
  const size_t hard = output_limit().hard;
  return hard != 0 && unsent >= hard;
}

bool Connection::PassesPushLimit(size_t unsent) const {
  const size_t hard = context_.network.settings.pubsub_output.hard;
  return hard != 0 && unsent >= hard;
}

void Connection::CheckInputLimit() {
  constexpr size_t kRegisteredAlwaysAllowed = size_t{64} << 20;
  const size_t limit = context_.network.settings.client_query_buffer_limit;
  const size_t registered =
      session_.subscriptions.bytes + session_.watched.bytes + session_.tracking.bytes;
  std::string_view excess;
  if (input_.size() + session_.queue.bytes > limit) {
    excess = "unfinished requests passed client-query-buffer-limit";
  } else if (registered > std::max(limit, kRegisteredAlwaysAllowed)) {
    excess = "subscriptions, watched keys and prefixes passed client-query-buffer-limit";
  } else if (under_backpressure_ && input_.size() > kMostUnauthenticatedInput &&
             unauthenticated()) {
    excess = "unauthenticated requests piled up behind unread replies";
  } else {
    return;
  }
  ++context_.traffic.input_limit_disconnections;
  CloseWithError(fmt::format("ERR {}", excess));
}

// A client that is owed other replies would take the error for one of them.
void Connection::CloseWithError(std::string_view error) {
  const bool can_tell = may_run();
  Drop(LogLevel::kWarning, error.substr(error.find(' ') + 1));
  if (!can_tell) return;
  broken_ = false;
  expelled_ = true;
  session_.closing = true;
  input_.ClearAndShrink();
  ReplyWriter(output_, session_.protocol).Error(error);
}

const OutputLimit& Connection::output_limit() const {
  const NetworkSettings& settings = context_.network.settings;
  // What a replica has not read waits in its feed, and is limited there.
  static const OutputLimit kNone;
  if (session_.role == ClientRole::kReplica) return kNone;
  return session_.subscriptions.any() ? settings.pubsub_output : settings.normal_output;
}

void Connection::CountPushes() {
  const size_t collected = session_.mailbox.TakePushedBytes();
  largest_push_ = std::max(largest_push_, collected);
  unsent_pushes_ = std::min(unsent_pushes_ + collected, unsent());
}

void Connection::CheckOutputLimit() {
  const Clock& clock = context_.network.services.engine.clock();
  // No class of its own bounds what others send to a monitor or a tracking client. One that keeps
  // up must not be closed for a single large line.
  const size_t pushes = unsent_pushes_ - std::min(unsent_pushes_, largest_push_);
  const bool over =
      output_limit().IsPassed(static_cast<int64_t>(unsent()), clock, over_soft_limit_since_) ||
      context_.network.settings.pubsub_output.IsPassed(static_cast<int64_t>(pushes), clock,
                                                       pushes_over_soft_limit_since_) ||
      session_.mailbox.overflowed();
  if (broken_ || !over) return;
  ++context_.traffic.output_limit_disconnections;
  Drop(LogLevel::kWarning, "its unread replies passed client-output-buffer-limit");
}

// Otherwise a client could evict everyone's keys, or have their writes refused, by not reading.
size_t Connection::UnchargedBytes() const {
  const size_t maxmemory = context_.network.services.engine.memory().limit();
  const size_t held = output_.size() + (under_backpressure_ ? input_.size() : 0);
  return maxmemory == 0 ? 0 : held - std::min(held, UsualThreshold(maxmemory));
}

// A client may send a whole pipeline before it reads, or never read at all. So it is owed as much
// as it has sent, and only replies that outgrow their requests hold it back.
size_t Connection::BackpressureThreshold() const {
  if (session_.role == ClientRole::kReplica) return SIZE_MAX;
  if (unauthenticated()) return kLeastThreshold;
  const size_t usual = UsualThreshold(context_.network.services.engine.memory().limit());
  // A limit that has been set must be reached, and a soft one stay passed while requests wait.
  const OutputLimit& limit = output_limit();
  return std::max({usual, static_cast<size_t>(limit.hard), 2 * static_cast<size_t>(limit.soft)}) +
         std::min<size_t>(received_, context_.network.settings.client_query_buffer_limit);
}

}  // namespace spillway
