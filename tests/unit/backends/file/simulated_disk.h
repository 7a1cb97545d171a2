#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "backends/file/simulated_inode.h"
#include "base/os/file_system.h"

namespace spillway {

enum class DiskCall : uint8_t {
  kRead,
  kCreate,
  kWrite,
  kReserve,
  kTruncate,
  kSync,
  kRename,
  kLink,
  kRemove,
  kSyncDirectory,
};

enum class Fault : uint8_t {
  kNone,
  // A write does nothing. A sync loses its pages, which can still be read from the cache.
  kPlain,
  // A write stops halfway. A sync loses its pages, and they leave the cache.
  kMessy,
};

// The contents of each file, by name.
using DiskImage = std::map<std::string, std::string>;

// A directory in RAM that fails when it is told to, and knows what a power cut would leave of it.
class SimulatedDisk final : public FileSystem {
 public:
  static constexpr std::string_view kCause = "Simulated fault";

  // Is asked before each call, on the caller's thread and with no lock held.
  using Plan = std::function<Fault(DiskCall)>;

  explicit SimulatedDisk(const DiskImage& image = {});

  void Follow(Plan plan);
  void FailEvery(DiskCall call, Fault fault = Fault::kPlain);
  // Fails one call, after letting `spared` of its kind pass.
  void FailOnce(DiskCall call, Fault fault, int spared = 0);
  void Heal() { Follow(nullptr); }
  // Sets the size that the disk reports. No call fails for lack of space.
  void SetCapacity(uint64_t bytes) { capacity_ = bytes; }

  DiskImage AfterKill() const;
  // Each unsynced sector and change of name has reached the disk with a chance of `percent`.
  DiskImage AfterPowerCut(uint64_t percent = 0, uint64_t seed = 0) const;

  absl::StatusOr<std::unique_ptr<File>> Open(const std::string& path, Mode mode) override;
  bool Exists(const std::string& path) override;
  absl::Status Remove(const std::string& path) override;
  absl::Status SyncDirectoryOf(const std::string& path) override;
  absl::Status Link(const std::string& path, const std::string& new_path) override;
  absl::StatusOr<std::vector<std::string>> ListBeside(const std::string& path) override;
  absl::StatusOr<Space> SpaceBeside(const std::string& path) override;

 private:
  class OpenFile;
  using Names = std::map<std::string, std::shared_ptr<SimulatedInode>>;

  // `from` is empty for a new name, and `to` for one that is removed.
  struct Renaming {
    void ApplyTo(Names& names) const;

    std::string from;
    std::string to;
    std::shared_ptr<SimulatedInode> inode;
  };

  // Runs one of the two under the lock, as the plan says.
  absl::Status Attempt(
      DiskCall call, const std::function<void()>& succeed,
      const std::function<void(Fault)>& fail = [](Fault) {});
  void Rename(const Renaming& renaming);

  std::atomic<uint64_t> capacity_ = uint64_t{1} << 40;
  mutable std::mutex mutex_;
  std::shared_ptr<Plan> plan_;
  Names names_;
  Names durable_names_;
  std::vector<Renaming> unsynced_;
};

}  // namespace spillway
