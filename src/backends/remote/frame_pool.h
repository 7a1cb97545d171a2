#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include <absl/container/inlined_vector.h>

#include "backends/remote/transport/control_channel.h"

namespace spillway {

// 64 KB of a node's memory.
struct Frame {
  uint64_t region;
  uint64_t address;
  uint64_t key;
};

constexpr size_t FramesFor(size_t bytes) { return (bytes + kFrameSize - 1) / kFrameSize; }

// The regions that a node has lent over one connection, and which of their frames are free.
// Thread-safe.
class FramePool {
 public:
  using Frames = absl::InlinedVector<Frame, 1>;

  // Turns false permanently when the connection ends, since the node then drops all that it stored.
  bool alive() const { return alive_; }
  void MarkLost() { alive_ = false; }

  size_t free_frames() const { return free_frames_; }
  size_t used_frames() const { return used_frames_; }
  // The total number of frames that Give has ever returned to the pool.
  size_t frames_given() const { return frames_given_; }

  // Adds a region's frames. Returns false if its size is invalid or its id is in use.
  bool AddRegion(const ControlMessage& region);
  // Removes an unused region, if `keep` frames would still be free, and returns the message that
  // gives it back.
  std::optional<ControlMessage> RemoveSpareRegion(size_t keep);

  // Takes `count` frames, which must be free. They come from the oldest regions, so that the newest
  // can drain.
  Frames Take(size_t count);
  void Give(const Frames& frames);

  // The total size of the live records in this pool's frames.
  std::atomic<size_t> live_bytes = 0;

 private:
  struct Region {
    size_t frames;
    std::vector<Frame> free;
  };
  using Regions = std::map<uint64_t, Region>;

  std::mutex mutex_;
  Regions open_;  // those with a free frame
  Regions full_;
  std::atomic<bool> alive_ = true;
  std::atomic<size_t> free_frames_ = 0;
  std::atomic<size_t> used_frames_ = 0;
  std::atomic<size_t> frames_given_ = 0;
};

// The frames that hold one copy of a page. Transfers share it, so that no frame is used again while
// a read of it is in flight.
class Extent {
 public:
  Extent(std::shared_ptr<FramePool> pool, size_t frames)
      : pool_(std::move(pool)), frames_(pool_->Take(frames)) {}
  Extent(const Extent&) = delete;
  Extent& operator=(const Extent&) = delete;
  ~Extent() { pool_->Give(frames_); }

  FramePool& pool() const { return *pool_; }
  const Frame& FrameAt(size_t offset) const { return frames_[offset / kFrameSize]; }

 private:
  std::shared_ptr<FramePool> pool_;
  FramePool::Frames frames_;
};

using ExtentRef = std::shared_ptr<const Extent>;

}  // namespace spillway
