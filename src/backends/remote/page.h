#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <vector>

#include <absl/container/inlined_vector.h>

#include "backends/remote/node_link.h"
#include "backends/remote/transport/control_channel.h"
#include "engine/tiers/cold_store.h"

namespace spillway {

// The offsets of a page's records, and which are live. It stays on the server, at 17 bits a record.
class SlotDirectory {
 public:
  static constexpr size_t kMaxSlots = 4096;

  size_t slots() const { return low_ends_.size(); }
  size_t bytes() const { return start(slots()); }
  size_t live_bytes() const { return live_bytes_; }

  size_t start(size_t slot) const {
    if (slot == 0) return 0;
    const size_t frames = std::ranges::lower_bound(crossings_, slot) - crossings_.begin();
    return frames * kFrameSize + low_ends_[slot - 1];
  }
  size_t size(size_t slot) const { return start(slot + 1) - start(slot); }
  bool live(size_t slot) const { return slot < slots() && live_[slot]; }

  void Add(size_t size) {
    const size_t end = bytes() + size;
    crossings_.resize(end / kFrameSize, static_cast<uint16_t>(slots()));
    low_ends_.push_back(static_cast<uint16_t>(end % kFrameSize));
    live_.push_back(true);
    live_bytes_ += size;
  }
  // Marks a live slot as dead.
  void Kill(size_t slot) {
    live_[slot] = false;
    live_bytes_ -= size(slot);
  }
  void ShrinkToFit() {
    low_ends_.shrink_to_fit();
    live_.shrink_to_fit();
  }

 private:
  std::vector<uint16_t> low_ends_;   // each record's end, within its frame
  std::vector<uint16_t> crossings_;  // for each frame's end, the slot that reaches it
  std::vector<bool> live_;
  size_t live_bytes_ = 0;
};

// One copy of a page on a node. It stays there unless the node is lost or retired.
struct PageCopy {
  bool alive() const { return extent->pool().alive(); }
  bool staying() const { return alive() && !node->retired(); }

  NodeLink* node;
  ExtentRef extent;
};

using PageCopies = absl::InlinedVector<PageCopy, 1>;

// The server's bookkeeping for a run of encrypted records, which is written whole and never
// changed. A page fills one frame, unless its records are so large that much of the frame would be
// wasted.
struct Page {
  static constexpr int kSlotBits = 12;
  static constexpr int kIndexBits = 24;
  static constexpr size_t kMaxPages = size_t{1} << kIndexBits;
  static_assert(SlotDirectory::kMaxSlots == size_t{1} << kSlotBits);

  // A handle is: 1 | 27 bits of the serial number | index | slot. The top bit keeps it apart from
  // the handles of the file.
  ColdHandle HandleOf(size_t slot) const {
    return ColdHandle{uint64_t{1} << 63 | (serial << kIndexBits | index) << kSlotBits | slot};
  }
  static size_t IndexOf(ColdHandle handle) {
    return (static_cast<uint64_t>(handle) >> kSlotBits) % kMaxPages;
  }
  static uint32_t SlotOf(ColdHandle handle) {
    return static_cast<uint64_t>(handle) % SlotDirectory::kMaxSlots;
  }

  size_t frames() const { return FramesFor(slots.bytes()); }
  size_t live_copies() const { return std::ranges::count_if(copies, &PageCopy::alive); }
  size_t staying_copies() const { return std::ranges::count_if(copies, &PageCopy::staying); }
  // The bytes that rebuilding the page would free, or zero if that is too little for the work.
  size_t reclaimable_bytes() const {
    const size_t capacity = frames() * kFrameSize;
    const size_t unused = capacity - slots.live_bytes();
    return buffer == nullptr && unused >= capacity / 8 ? unused : 0;
  }
  bool readable() const { return buffer != nullptr || live_copies() != 0; }

  uint64_t serial;
  size_t index;  // in the table
  SlotDirectory slots;
  std::shared_ptr<ByteBuffer> buffer;  // until a node has it
  PageCopies copies;
  uint8_t writes_in_flight = 0;
  bool damaged = false;  // one of its copies has been altered
};

using PageRef = std::shared_ptr<Page>;

}  // namespace spillway
