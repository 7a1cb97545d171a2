// The methods of Connection that bound what one client may make the server hold.

#include <algorithm>

#include "server/connection.h"

namespace spillway {
namespace {

constexpr size_t kBacklogAlwaysAllowed = size_t{4} << 20;
constexpr size_t kLeastBacklog = size_t{256} << 10;
constexpr size_t kMostStrangerInput = size_t{1} << 20;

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
  } else if (backlogged_ && input_.size() > kMostStrangerInput && is_stranger()) {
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

void Connection::CheckOutputLimit() {
  const Clock& clock = context_.network.services.engine.clock();
  // No class of its own bounds what others send to a monitor or a tracking client.
  const bool over =
      output_limit().IsPassed(static_cast<int64_t>(unsent()), clock, over_soft_limit_since_) ||
      context_.network.settings.pubsub_output.IsPassed(static_cast<int64_t>(unsent_pushes_), clock,
                                                       pushes_over_soft_limit_since_) ||
      session_.mailbox.overflowed();
  if (broken_ || (!over && !PushesCrowdOutKeys())) return;
  ++context_.traffic.output_limit_disconnections;
  Drop(LogLevel::kWarning, over ? "its unread replies passed client-output-buffer-limit"
                                : "its unread messages took an eighth of maxmemory, which is full");
}

bool Connection::PushesCrowdOutKeys() const {
  if (unsent_pushes_ <= kBacklogAlwaysAllowed || session_.no_evict) return false;
  const MemoryBudget& memory = context_.network.services.engine.memory();
  const size_t share = memory.limit() / 8;
  return share != 0 && unsent_pushes_ > share && memory.used() > memory.limit() - share;
}

// A client may send a whole pipeline before it reads, or never read at all. So it is owed as much
// as it has sent, and only replies that outgrow their requests hold it back.
size_t Connection::AllowedBacklog() const {
  if (session_.role == ClientRole::kReplica) return SIZE_MAX;
  if (is_stranger()) return kLeastBacklog;
  const size_t maxmemory = context_.network.services.engine.memory().limit();
  const size_t usual = maxmemory == 0
                           ? kBacklogAlwaysAllowed
                           : std::clamp(maxmemory / 64, kLeastBacklog, kBacklogAlwaysAllowed);
  // A limit that has been set must be reached, and a soft one stay passed while requests wait.
  const OutputLimit& limit = output_limit();
  return std::max({usual, static_cast<size_t>(limit.hard), 2 * static_cast<size_t>(limit.soft)}) +
         std::min<size_t>(received_, context_.network.settings.client_query_buffer_limit);
}

}  // namespace spillway
