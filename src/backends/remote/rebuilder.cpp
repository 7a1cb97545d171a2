#include "backends/remote/rebuilder.h"

#include <algorithm>

#include "engine/tiers/cold_copies.h"

namespace spillway {
namespace {

constexpr size_t kPagesSurveyed = 512;
constexpr size_t kPagesPerStep = 16;

std::optional<std::string> ReadWhole(const Page& page) {
  const auto* const copy = std::ranges::find_if(page.copies, &PageCopy::alive);
  return copy == page.copies.end() ? std::nullopt : ReadAndWait(*copy, 0, page.slots.bytes());
}

bool HasCopyOn(const Page& page, const NodeLink& node) {
  return std::ranges::any_of(page.copies, [&](const PageCopy& copy) {
    return copy.staying() && copy.node->identity() == node.identity();
  });
}

}  // namespace

bool Rebuilder::Findings::worth_compacting() const {
  size_t gain = 0;
  for (const SparsePage& page : sparsest) gain += page.unused_bytes;
  return gain >= kFrameSize;
}

bool Rebuilder::Step() {
  // With nothing to compact, surveys can be infrequent, since pages seldom need repair.
  constexpr size_t kStepsSkipped = 15;
  const bool writers_wait = pages_.room_coming();
  const bool compacts = writers_wait || WantsCompaction();
  if (!compacts && steps_to_skip_ != 0) {
    --steps_to_skip_;
    return false;
  }
  const Findings findings = Survey(compacts, /*thorough=*/writers_wait);
  bool compacted = false;
  for (size_t i = 0; findings.worth_compacting() && i < findings.sparsest.size(); ++i) {
    if (pages_.sending_too_much()) return false;
    const std::optional<Page> page = pages_.Snapshot(findings.sparsest[i].handle);
    compacted |= !page || Rebuild(*page, ReservedFrames::kUse);
  }
  if (writers_wait || compacted) pages_.EndStarvation(compacted);

  bool repaired = false;
  for (const ColdHandle handle : findings.to_repair) {
    if (pages_.sending_too_much()) return false;
    repaired |= Repair(handle);
  }
  steps_to_skip_ = compacted || repaired ? 0 : kStepsSkipped;
  return compacted || repaired;
}

// Compaction waits until a sixth of the space is dead, so that fewer records are moved for the same
// gain.
bool Rebuilder::WantsCompaction() {
  const PageTable::Totals totals = pages_.totals();
  return totals.frames * kFrameSize > totals.live_bytes + totals.live_bytes / 5 ||
         !nodes_.HasRoom(kPagesPerStep, ReservedFrames::kLeave);
}

Rebuilder::Findings Rebuilder::Survey(bool compacts, bool thorough) {
  const size_t copies = nodes_.copies();
  const bool has_room = nodes_.HasRoom(1, ReservedFrames::kLeave);
  Findings findings;
  const auto examine = [&](const Page& page) {
    const size_t staying = page.staying_copies();
    if (page.damaged || staying < copies || staying < page.copies.size())
      findings.to_repair.push_back(page.HandleOf(0));
    // A node's reserve is only for pages that give frames back.
    if (compacts && page.reclaimable_bytes() != 0 && (has_room || staying >= copies)) {
      findings.sparsest.push_back(
          {static_cast<double>(page.slots.live_bytes()) / static_cast<double>(page.frames()),
           page.reclaimable_bytes(), page.HandleOf(0)});
    }
  };
  for (size_t seen = 0, count = kPagesSurveyed; count != 0;) {
    const size_t all = pages_.Survey(count, examine);
    std::ranges::sort(findings.sparsest, {}, &SparsePage::fill);
    findings.sparsest.resize(std::min(findings.sparsest.size(), kPagesPerStep));
    if (!thorough || findings.worth_compacting()) break;
    seen = std::min(seen + count, all);
    count = std::min(kPagesSurveyed, all - seen);
  }
  return findings;
}

bool Rebuilder::Repair(ColdHandle handle) {
  pages_.DropSpareCopies(handle);
  const std::optional<Page> page = pages_.Snapshot(handle);
  if (!page) return false;
  if (page->damaged)
    return nodes_.HasRoom(page->frames(), ReservedFrames::kLeave) &&
           Rebuild(*page, ReservedFrames::kLeave);
  if (page->staying_copies() >= nodes_.copies()) return true;
  for (NodeLink* const node : nodes_.WithRoom(page->frames(), ReservedFrames::kLeave)) {
    if (HasCopyOn(*page, *node)) continue;
    const std::optional<std::string> bytes = ReadWhole(*page);
    if (!bytes) return false;
    auto buffer = std::make_shared<ByteBuffer>();
    buffer->Append(*bytes);
    return pages_.AddCopy(handle, *node, std::move(buffer));
  }
  return false;
}

bool Rebuilder::Rebuild(const Page& page, ReservedFrames reserved) {
  std::optional<std::string> bytes = ReadWhole(page);
  if (!bytes) return false;

  bool moved_all = true;
  for (uint32_t slot = 0; slot < page.slots.slots(); ++slot) {
    if (!page.slots.live(slot)) continue;
    const ColdHandle handle = page.HandleOf(slot);
    const auto sealed = std::span(*bytes).subspan(page.slots.start(slot), page.slots.size(slot));
    std::optional<RemoteRecord> record = RemoteRecord::Open(cipher_, {page.serial, slot}, sealed);
    std::string read_again;
    if (!record) record = fetcher_.ReadNow(handle, cipher_, read_again);
    if (record) {
      moved_all &= Move(handle, *record, reserved);
    } else {
      fetcher_.GiveUp(handle);
    }
  }
  rebuilt_pages_ += moved_all ? 1 : 0;
  return moved_all;
}

bool Rebuilder::Move(ColdHandle handle, RemoteRecord record, ReservedFrames reserved) {
  const std::optional<std::string> new_name = pages_.NewNameOf(handle);
  if (new_name) record.key = *new_name;
  if (!pages_.Holds(handle)) return true;
  const std::optional<ColdHandle> moved = pages_.Add(record, reserved);
  if (!moved) return false;
  const bool replaced = ReplaceHandle(transaction_, Key(record.key), handle, *moved);
  pages_.Release(replaced ? handle : *moved);
  return replaced || !pages_.Holds(handle);
}

}  // namespace spillway
