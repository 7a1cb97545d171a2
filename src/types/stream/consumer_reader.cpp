#include "types/stream/consumer_reader.h"

#include <utility>
#include <vector>

#include "types/stream/group_progress.h"

namespace spillway {
namespace {

Consumer& MarkConsumerSeen(ConsumerGroup& group, std::string_view name, Millis now,
                           const EditContext& context) {
  const Consumer* const known = group.FindConsumer(name);
  const Millis active = known == nullptr ? ConsumerTimes::kNever : known->times().active;
  return group.SetConsumer(name, {now, active}, context);
}

}  // namespace

std::optional<Millis> OldestDelivery(const Stream& stream, ConsumerGroup& group) {
  std::optional<Millis> oldest;
  group.VisitIdlest([&](StreamId id, const PendingEntry& pending) {
    if (stream.entries().Find(id)) oldest = pending.delivery.time;
    return !oldest;
  });
  return oldest;
}

ConsumerReader::ConsumerReader(const Stream& stream, ConsumerGroup& group,
                               std::string_view consumer, Millis now, const EditContext& context)
    : stream_(stream),
      group_(group),
      consumer_(MarkConsumerSeen(group, consumer, now, context)),
      now_(now),
      context_(context) {}

size_t ConsumerReader::ReadNew(size_t most, bool keep_pending,
                               absl::FunctionRef<void(const StreamEntry&)> visit) {
  GroupPosition position = group_.position();
  const std::optional<StreamId> first = position.last_delivered.Next();
  if (!first) return 0;
  size_t count = 0;
  stream_.entries().VisitForward({.first = *first}, [&](const StreamEntry& entry) {
    position = PositionAfterReading(stream_, position, entry.id());
    if (keep_pending) group_.Assign(entry.id(), consumer_, {now_, 1}, context_);
    visit(entry);
    return ++count < most;
  });
  group_.SetPosition(position, context_);
  if (keep_pending && count > 0) MarkActive();
  return count;
}

size_t ConsumerReader::ReadIdle(Millis min_idle, size_t most,
                                absl::FunctionRef<void(const StreamEntry&, Delivery)> visit) {
  // The ids are collected beforehand, since each delivery changes the order that is being visited.
  std::vector<std::pair<StreamEntry, Delivery>> idle;
  const ClaimOptions terms{.min_idle = min_idle};
  group_.VisitIdlest([&](StreamId id, const PendingEntry& pending) {
    if (!terms.IsIdleEnough(pending.delivery.time, now_)) return false;
    if (const auto entry = stream_.entries().Find(id)) idle.emplace_back(*entry, pending.delivery);
    return idle.size() < most;
  });
  for (const auto& [entry, last] : idle) {
    group_.Assign(entry.id(), consumer_, {now_, last.count + 1}, context_);
    visit(entry, last);
  }
  if (!idle.empty()) MarkActive();
  return idle.size();
}

size_t ConsumerReader::ReadPending(
    StreamId after, size_t most,
    absl::FunctionRef<void(StreamId, const std::optional<StreamEntry>&)> visit) {
  const std::optional<StreamId> first = after.Next();
  if (!first) return 0;
  size_t count = 0;
  group_.VisitPending(*first, &consumer_, [&](StreamId id, const PendingEntry& pending) {
    const std::optional<StreamEntry> entry = stream_.entries().Find(id);
    // Assigning an entry to the consumer that has it does not disturb the visit.
    if (entry) group_.Assign(id, consumer_, {now_, pending.delivery.count + 1}, context_);
    visit(id, entry);
    return ++count < most;
  });
  return count;
}

std::optional<StreamEntry> ConsumerReader::Claim(StreamId id, const ClaimOptions& terms) {
  const std::optional<StreamEntry> entry = stream_.entries().Find(id);
  if (!entry) {
    group_.Acknowledge(id, context_);
    return std::nullopt;
  }
  uint64_t deliveries = 1;
  if (const auto place = group_.pending().find(id); !place.at_end()) {
    if (!terms.Allows(place.value(), now_)) return std::nullopt;
    deliveries = place.value().delivery.count;
  } else if (!terms.force) {
    return std::nullopt;
  }
  if (terms.counts_as_delivery) ++deliveries;
  group_.Assign(id, consumer_, {terms.delivery_time, terms.deliveries.value_or(deliveries)},
                context_);
  MarkActive();
  return entry;
}

AutoClaimResult ConsumerReader::AutoClaim(StreamId start, size_t most, const ClaimOptions& terms) {
  AutoClaimResult result;
  const ConsumerGroup::PendingEntries& pending = group_.pending();
  auto place = pending.lower_bound(start);
  for (size_t looked_at = 0; !place.at_end() && looked_at / kAutoClaimEffort < most &&
                             result.claimed.size() + result.deleted.size() < most;
       ++looked_at) {
    const StreamId id = place.key();
    const size_t pending_before = pending.size();
    if (const std::optional<StreamEntry> entry = Claim(id, terms)) result.claimed.push_back(*entry);
    if (pending.size() < pending_before) result.deleted.push_back(id);
    place = pending.upper_bound(id);
  }
  if (!place.at_end()) result.cursor = place.key();
  return result;
}

void ConsumerReader::MarkActive() {
  if (consumer_.times().active != now_)
    group_.SetConsumer(consumer_.name(), {now_, now_}, context_);
}

}  // namespace spillway
