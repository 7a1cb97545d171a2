#include "backends/file/index/tail.h"

#include <algorithm>
#include <bit>
#include <numeric>
#include <tuple>
#include <utility>

namespace spillway {

void Tail::Clear() {
  items_.clear();
  newest_in_chain_ = LargeVector<uint32_t>();
  older_ = LargeVector<uint32_t>();
}

KeyFingerprint Tail::Find(KeyFingerprint fingerprint, std::vector<TailItem>& found) {
  for (uint32_t number = NewestInChain(fingerprint);
       number != 0 && (found.empty() || !found.back().is_put_or_delete());
       number = older_[number - 1]) {
    if (items_[number - 1].fingerprint() != fingerprint) continue;
    found.push_back(items_[number - 1]);
    if (found.back().kind != RecordKind::kRename) continue;
    // The search goes on from the delete of the source, in that key's hash chain.
    --number;
    fingerprint = items_[number - 1].fingerprint();
  }
  return fingerprint;
}

uint64_t Tail::NewestOffset(KeyFingerprint fingerprint) {
  for (uint32_t number = NewestInChain(fingerprint); number != 0; number = older_[number - 1]) {
    if (items_[number - 1].fingerprint() == fingerprint) return items_[number - 1].offset;
  }
  return 0;
}

uint32_t Tail::NewestInChain(KeyFingerprint fingerprint) {
  if (items_.size() >= newest_in_chain_.size()) {
    newest_in_chain_.assign(std::bit_ceil(items_.size() + 1), 0);
    older_.clear();
  }
  while (older_.size() < items_.size()) {
    uint32_t& newest = newest_in_chain_[items_[older_.size()].hash & (newest_in_chain_.size() - 1)];
    older_.push_back(std::exchange(newest, static_cast<uint32_t>(older_.size() + 1)));
  }
  return newest_in_chain_[fingerprint.hash & (newest_in_chain_.size() - 1)];
}

// Hashes are uniform, so one counting pass on their top bits leaves only short runs to sort.
void Tail::SortInto(LargeVector<TailItem>& sorted) const {
  const int bits = std::min(static_cast<int>(std::bit_width(items_.size() / 4)), 16);
  const auto run_of = [bits](const TailItem& item) { return item.hash >> 1 >> (63 - bits); };
  std::vector<uint32_t> next(size_t{1} << bits);
  for (const TailItem& item : items_) ++next[run_of(item)];
  std::exclusive_scan(next.begin(), next.end(), next.begin(), 0U);
  sorted.resize(items_.size());
  for (const TailItem& item : items_) sorted[next[run_of(item)]++] = item;

  const auto before = [](const TailItem& a, const TailItem& b) {
    return std::tie(a.hash, a.check, a.offset) < std::tie(b.hash, b.check, b.offset);
  };
  auto start = sorted.begin();
  for (const uint32_t end : next) {
    if (!std::is_sorted(start, sorted.begin() + end, before))
      std::sort(start, sorted.begin() + end, before);
    start = sorted.begin() + end;
  }
}

std::optional<uint64_t> OldestRename(std::span<const TailItem> found) {
  std::optional<uint64_t> oldest;
  for (const TailItem& item : found) {
    if (item.kind == RecordKind::kRename) oldest = item.offset;
  }
  return oldest;
}

std::span<const TailItem> TakeKey(std::span<const TailItem>& sorted) {
  size_t first = 0;
  size_t end = 1;
  for (; end < sorted.size() && sorted[end].fingerprint() == sorted.front().fingerprint(); ++end) {
    if (sorted[end].is_put_or_delete() || sorted[end].kind == RecordKind::kRename) first = end;
  }
  return std::exchange(sorted, sorted.subspan(end)).subspan(first, end - first);
}

}  // namespace spillway
