#include "backends/file/simulated_inode.h"

#include <algorithm>

namespace spillway {
namespace {

void Overlay(std::string& contents, uint64_t offset, std::string_view bytes) {
  contents.resize(std::max(contents.size(), offset + bytes.size()));
  contents.replace(offset, bytes.size(), bytes);
}

}  // namespace

void SimulatedInode::Step::ApplyTo(std::string& contents) const {
  if (bytes) return Overlay(contents, offset, *bytes);
  contents.resize(offset);
}

void SimulatedInode::Write(uint64_t offset, std::string_view bytes) {
  if (bytes.empty()) return;
  Overlay(cached_, offset, bytes);
  for (uint64_t at = offset / kSector * kSector; at < offset + bytes.size(); at += kSector) {
    unsynced_.push_back({at, cached_.substr(at, kSector)});
  }
}

void SimulatedInode::Truncate(uint64_t size) {
  cached_.resize(size);
  unsynced_.push_back({size, std::nullopt});
}

void SimulatedInode::Sync() {
  for (const Step& step : unsynced_) step.ApplyTo(durable_);
  unsynced_.clear();
  durable_.resize(cached_.size());
}

void SimulatedInode::ForgetDirtyPages() {
  std::erase_if(unsynced_, [](const Step& step) { return step.bytes.has_value(); });
}

void SimulatedInode::DropCache() {
  const size_t size = cached_.size();
  cached_ = durable_;
  for (const Step& step : unsynced_) step.ApplyTo(cached_);
  cached_.resize(size);
}

std::string SimulatedInode::AfterPowerCut(Random& random, uint64_t percent) const {
  std::string contents = durable_;
  for (const Step& step : unsynced_) {
    if (random.Below(100) < percent) step.ApplyTo(contents);
  }
  // The size may reach the disk ahead of the data.
  if (random.Below(100) < percent) contents.resize(std::max(contents.size(), cached_.size()));
  return contents;
}

}  // namespace spillway
