#include "backends/remote/frame_pool.h"

#include "base/status.h"

namespace spillway {

bool FramePool::AddRegion(const ControlMessage& region) {
  const std::lock_guard lock(mutex_);
  if (region.size == 0 || region.size > kRegionSize || region.size % kFrameSize != 0 ||
      open_.contains(region.id) || full_.contains(region.id)) {
    return false;
  }
  Region& added = open_[region.id] = {region.size / kFrameSize};
  for (size_t frame = added.frames; frame-- > 0;)
    added.free.push_back({region.id, region.address + frame * kFrameSize, region.key});
  free_frames_ += added.frames;
  return true;
}

std::optional<ControlMessage> FramePool::RemoveSpareRegion(size_t keep) {
  const std::lock_guard lock(mutex_);
  for (auto each = open_.rbegin(); each != open_.rend() && free_frames_ > keep; ++each) {
    const uint64_t id = each->first;
    const size_t frames = each->second.frames;
    if (each->second.free.size() != frames || free_frames_ < keep + frames) continue;
    free_frames_ -= frames;
    open_.erase(id);
    return ControlMessage{
        .kind = ControlMessage::Kind::kGiveBack, .id = id, .size = frames * kFrameSize};
  }
  return std::nullopt;
}

FramePool::Frames FramePool::Take(size_t count) {
  const std::lock_guard lock(mutex_);
  SPILLWAY_CHECK(count <= free_frames_);
  Frames frames;
  while (frames.size() < count) {
    std::vector<Frame>& free = open_.begin()->second.free;
    frames.push_back(free.back());
    free.pop_back();
    if (!free.empty()) continue;
    free.shrink_to_fit();
    full_.insert(open_.extract(open_.begin()));
  }
  free_frames_ -= count;
  used_frames_ += count;
  return frames;
}

void FramePool::Give(const Frames& frames) {
  const std::lock_guard lock(mutex_);
  for (const Frame& frame : frames) {
    open_.insert(full_.extract(frame.region));
    open_.at(frame.region).free.push_back(frame);
  }
  free_frames_ += frames.size();
  used_frames_ -= frames.size();
  frames_given_ += frames.size();
}

}  // namespace spillway
