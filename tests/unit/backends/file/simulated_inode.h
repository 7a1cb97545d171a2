#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/random.h"

namespace spillway {

// One file as the page cache has it, as the disk has it, and what is on its way between the two.
class SimulatedInode {
 public:
  static constexpr uint64_t kSector = 512;

  explicit SimulatedInode(const std::string& contents = "")
      : cached_(contents), durable_(contents) {}

  const std::string& cached() const { return cached_; }

  void Write(uint64_t offset, std::string_view bytes);
  void Truncate(uint64_t size);
  void Sync();
  // As Linux does after a failed sync: the pages count as clean, though the disk lacks them.
  void ForgetDirtyPages();
  // Memory pressure, while no page is dirty.
  void DropCache();

  // What the disk holds if each unsynced step has reached it with a chance of `percent`.
  std::string AfterPowerCut(Random& random, uint64_t percent) const;

 private:
  // One state of one sector, or without bytes a truncation.
  struct Step {
    void ApplyTo(std::string& contents) const;

    uint64_t offset;
    std::optional<std::string> bytes;
  };

  std::string cached_;
  std::string durable_;
  std::vector<Step> unsynced_;
};

}  // namespace spillway
