#include "tracking/trackers.h"

#include <optional>

namespace spillway {
namespace {

using PrefixSet = std::set<std::string, std::less<>>;

// Only the empty prefix may overlap others in `prefixes`, so these three are all that can match.
std::optional<std::string_view> FindOverlap(const PrefixSet& prefixes, std::string_view prefix) {
  if (prefixes.contains("")) return "";
  const auto next = prefixes.lower_bound(prefix);
  if (next != prefixes.begin() && prefix.starts_with(*std::prev(next))) return *std::prev(next);
  if (next != prefixes.end() && next->starts_with(prefix)) return *next;
  return std::nullopt;
}

absl::Status CheckPrefixes(const PrefixSet& existing, std::span<const std::string_view> added) {
  constexpr std::string_view kRule = "Prefixes for a single client must not overlap.";
  PrefixSet earlier;
  for (const std::string_view prefix : added) {
    if (const auto other = FindOverlap(earlier, prefix)) {
      return Error("ERR Prefix '{}' overlaps with another provided prefix '{}'. {}", *other, prefix,
                   kRule);
    }
    if (const auto other = FindOverlap(existing, prefix)) {
      return Error("ERR Prefix '{}' overlaps with an existing prefix '{}'. {}", prefix, *other,
                   kRule);
    }
    earlier.emplace(prefix);
  }
  return absl::OkStatus();
}

// RESP2 has no pushes, so there only a subscriber can be told, and only for another client.
void PostInvalidation(Session& recipient, bool redirected, std::span<const std::string_view> keys) {
  ByteBuffer bytes;
  ReplyWriter message(bytes, recipient.protocol);
  if (message.resp3()) {
    message.Push(2);
    message.Bulk("invalidate");
  } else if (redirected && recipient.subscriptions.any()) {
    message.Array(3);
    message.Bulk("message");
    message.Bulk("__redis__:invalidate");
  } else {
    return;
  }
  keys.empty() ? message.Null() : message.BulkArray(keys);
  recipient.mailbox.Post(bytes.view());
}

void PostBrokenRedirect(Session& tracker) {
  tracker.tracking.redirect_broken = true;
  if (tracker.protocol != Protocol::kResp3) return;
  ByteBuffer bytes;
  ReplyWriter message(bytes, Protocol::kResp3);
  message.Push(2);
  message.Bulk("tracking-redir-broken");
  message.Integer(tracker.tracking.redirect.get());
  tracker.mailbox.Post(bytes.view());
}

}  // namespace

absl::Status Trackers::Start(Session& session, const TrackingRequest& request) {
  const auto hold = broker_.Hold();
  const PrefixSet none;
  const auto known = by_id_.find(session.origin.id);
  RETURN_IF_ERROR(
      CheckPrefixes(known == by_id_.end() ? none : known->second.prefixes, request.prefixes));
  Tracker& tracker = by_id_[session.origin.id];
  tracker.session = &session;
  for (const std::string_view prefix : request.prefixes) AddPrefix(tracker, prefix);
  if (request.mode == TrackingMode::kBroadcast && request.prefixes.empty()) AddPrefix(tracker, "");
  session.tracking.mode = request.mode;
  session.tracking.no_loop = request.no_loop;
  session.tracking.redirect = request.redirect;
  session.tracking.redirect_broken = false;
  count_ = by_id_.size();
  return absl::OkStatus();
}

void Trackers::AddPrefix(Tracker& tracker, std::string_view prefix) {
  if (!tracker.prefixes.emplace(prefix).second) return;
  const auto [listeners, is_new] = by_prefix_.try_emplace(prefix);
  listeners->second.insert(tracker.session);
  if (is_new) ++prefix_lengths_[prefix.size()];
  prefix_count_ = by_prefix_.size();
  // A prefix is kept twice: in a tree, and in a table that is partly empty.
  constexpr size_t kBytesInContainers = 224;
  tracker.session->tracking.bytes += 2 * prefix.size() + kBytesInContainers;
}

void Trackers::Stop(Session& session) {
  if (!session.tracking.on()) return;
  const auto hold = broker_.Hold();
  const auto tracker = by_id_.extract(session.origin.id);
  for (const std::string& prefix : tracker.mapped().prefixes) {
    const auto listeners = by_prefix_.find(prefix);
    listeners->second.erase(&session);
    if (!listeners->second.empty()) continue;
    by_prefix_.erase(listeners);
    if (--prefix_lengths_[prefix.size()] == 0) prefix_lengths_.erase(prefix.size());
  }
  if (by_prefix_.empty()) by_prefix_.rehash(0);
  session.tracking = {};
  count_ = by_id_.size();
  prefix_count_ = by_prefix_.size();
}

bool Trackers::Has(uint64_t id) const {
  const auto hold = broker_.Hold();
  return by_id_.contains(id);
}

std::vector<std::string> Trackers::PrefixesOf(const Session& session) const {
  const auto hold = broker_.Hold();
  const auto found = by_id_.find(session.origin.id);
  if (found == by_id_.end()) return {};
  return {found->second.prefixes.begin(), found->second.prefixes.end()};
}

void Trackers::TellReaders(const ReaderTable::Readers& readers, const Session* author) {
  const std::string_view key = readers.key;
  const auto hold = broker_.Hold();
  for (const uint64_t id : readers.ids) {
    const auto found = by_id_.find(id);
    if (found == by_id_.end()) continue;
    Session& reader = *found->second.session;
    if (reader.tracking.mode == TrackingMode::kBroadcast) continue;  // it has changed modes since
    if (&reader != author || !reader.tracking.no_loop) Tell(reader, {&key, 1});
  }
}

void Trackers::Broadcast(const ChangedKeys& keys) {
  const auto hold = broker_.Hold();
  std::map<std::string_view, std::vector<const ChangedKeys::value_type*>> matches;
  for (const auto& change : keys) {
    for (const auto& [length, count] : prefix_lengths_) {
      if (length > change.first.size()) break;
      const std::string_view prefix = std::string_view(change.first).substr(0, length);
      if (by_prefix_.contains(prefix)) matches[prefix].push_back(&change);
    }
  }
  std::vector<std::string_view> names;
  for (const auto& [prefix, changes] : matches) {
    for (Session* listener : by_prefix_.at(prefix)) {
      names.clear();
      for (const auto* change : changes) {
        if (change->second != listener || !listener->tracking.no_loop)
          names.push_back(change->first);
      }
      if (!names.empty()) Tell(*listener, names);
    }
  }
}

void Trackers::TellAllOfFlush() {
  const auto hold = broker_.Hold();
  for (const auto& [id, tracker] : by_id_) Tell(*tracker.session, {});
}

void Trackers::Tell(Session& tracker, std::span<const std::string_view> keys) {
  if (tracker.tracking.redirect == 0) return PostInvalidation(tracker, /*redirected=*/false, keys);
  bool reached = false;
  clients_.With(tracker.tracking.redirect, [&](Session& recipient) {
    reached = !recipient.closing;
    if (reached) PostInvalidation(recipient, /*redirected=*/true, keys);
  });
  if (!reached) PostBrokenRedirect(tracker);
}

}  // namespace spillway
