#include "backends/remote/node_set.h"

#include <algorithm>

namespace spillway {

void NodeSet::Use(const std::vector<NodeAddress>& addresses) {
  const std::lock_guard lock(mutex_);
  for (const auto& link : links_)
    link->set_retired(std::ranges::count(addresses, link->address()) == 0);
  for (const NodeAddress& address : addresses) {
    if (std::ranges::count(links_, address, &NodeLink::address) == 0)
      links_.push_back(std::make_unique<NodeLink>(address, context_));
  }
}

void NodeSet::AwaitFirstAttempts() {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(3);
  for (NodeLink* link : links()) link->AwaitFirstAttempt(deadline);
}

void NodeSet::Stop() {
  for (NodeLink* link : links()) link->Stop();
}

size_t NodeSet::copies() const {
  return std::clamp<size_t>(WritableLinks().size(), 1, context_.settings.copies);
}

bool NodeSet::AnyDown() const {
  const std::lock_guard lock(mutex_);
  return std::ranges::any_of(
      links_, [](const auto& link) { return !link->retired() && !link->takes_pages(); });
}

std::vector<NodeLink*> NodeSet::WithRoom(size_t frames, ReservedFrames reserved) const {
  std::vector<std::pair<size_t, NodeLink*>> by_room;
  for (NodeLink* link : WritableLinks()) {
    const size_t room = link->room();
    if (room >= frames + (reserved == ReservedFrames::kUse ? 0 : link->reserve()))
      by_room.emplace_back(room, link);
  }
  std::ranges::sort(by_room, std::greater());
  std::vector<NodeLink*> found(by_room.size());
  std::ranges::transform(by_room, found.begin(), [](const auto& each) { return each.second; });
  return found;
}

void NodeSet::Wake() {
  const std::lock_guard lock(mutex_);
  for (const auto& link : links_) link->Wake();
}

std::vector<NodeReport> NodeSet::Report() const {
  std::vector<NodeReport> reports;
  for (const NodeLink* link : links()) {
    NodeReport report = link->Report();
    if (!link->retired() || report.capacity != 0) reports.push_back(std::move(report));
  }
  return reports;
}

std::vector<NodeLink*> NodeSet::WritableLinks() const {
  std::vector<NodeLink*> writable;
  for (NodeLink* link : links()) {
    if (link->takes_pages() &&
        std::ranges::count(writable, link->identity(), &NodeLink::identity) == 0)
      writable.push_back(link);
  }
  return writable;
}

std::vector<NodeLink*> NodeSet::links() const {
  const std::lock_guard lock(mutex_);
  std::vector<NodeLink*> all(links_.size());
  std::ranges::transform(links_, all.begin(), [](const auto& link) { return link.get(); });
  return all;
}

}  // namespace spillway
