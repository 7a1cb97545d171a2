#pragma once

#include <algorithm>
#include <memory>

#include <absl/container/inlined_vector.h>

#include "backends/remote/node_link.h"
#include "backends/remote/slot_directory.h"
#include "engine/cold_store.h"

namespace spillway {

// Where one node has a page. It stays there unless the node is lost or retired.
struct PageCopy {
  bool alive() const { return extent->pool().alive(); }
  bool staying() const { return alive() && !node->retired(); }

  NodeLink* node;
  ExtentRef extent;
};

using PageCopies = absl::InlinedVector<PageCopy, 1>;

// The server's account of a run of sealed records, which is written whole and never changed. It
// fills one frame, unless its records are so large that much of that would be wasted.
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
  // What rebuilding it would free, or zero if that is too little for the work.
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
