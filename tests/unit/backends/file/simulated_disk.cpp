#include "backends/file/simulated_disk.h"

#include <algorithm>
#include <atomic>
#include <utility>

namespace spillway {

class SimulatedDisk::OpenFile final : public File {
 public:
  OpenFile(SimulatedDisk& disk, std::string path, std::shared_ptr<SimulatedInode> inode)
      : disk_(disk), path_(std::move(path)), inode_(std::move(inode)) {}

  absl::StatusOr<uint64_t> Size() override {
    const std::lock_guard lock(disk_.mutex_);
    return inode_->cached().size();
  }

  absl::Status Read(uint64_t offset, std::span<char> out) override {
    bool within = false;
    RETURN_IF_ERROR(disk_.Attempt(DiskCall::kRead, [&] {
      within = offset + out.size() <= inode_->cached().size();
      if (within) inode_->cached().copy(out.data(), out.size(), offset);
    }));
    return within ? absl::OkStatus() : Error("A read at offset {} passes the end", offset);
  }

  void Prefetch(uint64_t) override {}
  void StartWriteBack(uint64_t, uint64_t) override {}

  absl::Status Write(uint64_t offset, std::string_view bytes) override {
    const auto stop_halfway = [&](Fault fault) {
      // Only a write that extends the file can stop inside a sector.
      uint64_t stop = offset + bytes.size() / 2;
      if (stop < inode_->cached().size()) stop -= stop % SimulatedInode::kSector;
      if (fault == Fault::kMessy && stop > offset)
        inode_->Write(offset, bytes.substr(0, stop - offset));
    };
    return disk_.Attempt(DiskCall::kWrite, [&] { inode_->Write(offset, bytes); }, stop_halfway);
  }

  absl::Status Reserve(uint64_t, uint64_t) override {
    return disk_.Attempt(DiskCall::kReserve, [] {});
  }

  absl::Status Truncate(uint64_t size) override {
    return disk_.Attempt(DiskCall::kTruncate, [&] { inode_->Truncate(size); });
  }

  absl::Status Sync() override {
    const auto lose_pages = [&](Fault fault) {
      inode_->ForgetDirtyPages();
      if (fault == Fault::kMessy) inode_->DropCache();
    };
    return disk_.Attempt(DiskCall::kSync, [&] { inode_->Sync(); }, lose_pages);
  }

  absl::Status RenameTo(const std::string& path) override {
    return disk_.Attempt(DiskCall::kRename,
                         [&] { disk_.Rename({std::exchange(path_, path), path, inode_}); });
  }

 private:
  SimulatedDisk& disk_;
  std::string path_;
  std::shared_ptr<SimulatedInode> inode_;
};

void SimulatedDisk::Renaming::ApplyTo(Names& names) const {
  names.erase(from);
  if (!to.empty()) names[to] = inode;
}

SimulatedDisk::SimulatedDisk(const DiskImage& image) {
  for (const auto& [name, contents] : image)
    names_[name] = std::make_shared<SimulatedInode>(contents);
  durable_names_ = names_;
}

void SimulatedDisk::Follow(Plan plan) {
  const std::lock_guard lock(mutex_);
  plan_ = plan ? std::make_shared<Plan>(std::move(plan)) : nullptr;
}

void SimulatedDisk::FailEvery(DiskCall call, Fault fault) {
  Follow([=](DiskCall made) { return made == call ? fault : Fault::kNone; });
}

void SimulatedDisk::FailOnce(DiskCall call, Fault fault, int spared) {
  Follow([=, seen = std::make_shared<std::atomic<int>>()](DiskCall made) {
    return made == call && (*seen)++ == spared ? fault : Fault::kNone;
  });
}

DiskImage SimulatedDisk::AfterKill() const {
  const std::lock_guard lock(mutex_);
  DiskImage image;
  for (const auto& [name, inode] : names_) image[name] = inode->cached();
  return image;
}

DiskImage SimulatedDisk::AfterPowerCut(uint64_t percent, uint64_t seed) const {
  const std::lock_guard lock(mutex_);
  Random random(seed);
  Names names = durable_names_;
  for (const Renaming& renaming : unsynced_) {
    if (random.Below(100) < percent) renaming.ApplyTo(names);
  }
  DiskImage image;
  for (const auto& [name, inode] : names) image[name] = inode->AfterPowerCut(random, percent);
  return image;
}

absl::StatusOr<std::unique_ptr<File>> SimulatedDisk::Open(const std::string& path, Mode mode) {
  if (mode == Mode::kCreate) {
    RETURN_IF_ERROR(Attempt(DiskCall::kCreate, [&] {
      if (names_.contains(path)) return names_[path]->Truncate(0);
      Rename({"", path, std::make_shared<SimulatedInode>()});
    }));
  }
  const std::lock_guard lock(mutex_);
  if (!names_.contains(path)) return absl::NotFoundError("There is no " + path);
  return std::make_unique<OpenFile>(*this, path, names_[path]);
}

bool SimulatedDisk::Exists(const std::string& path) {
  const std::lock_guard lock(mutex_);
  return names_.contains(path);
}

absl::Status SimulatedDisk::Remove(const std::string& path) {
  return Attempt(DiskCall::kRemove, [&] { Rename({path, "", nullptr}); });
}

absl::Status SimulatedDisk::SyncDirectoryOf(const std::string&) {
  return Attempt(DiskCall::kSyncDirectory, [&] {
    durable_names_ = names_;
    unsynced_.clear();
  });
}

absl::Status SimulatedDisk::Link(const std::string& path, const std::string& new_path) {
  return Attempt(DiskCall::kLink, [&] { Rename({"", new_path, names_.at(path)}); });
}

absl::StatusOr<std::vector<std::string>> SimulatedDisk::ListBeside(const std::string&) {
  const std::lock_guard lock(mutex_);
  std::vector<std::string> paths;
  paths.reserve(names_.size());
  for (const auto& [name, inode] : names_) paths.push_back(name);
  return paths;
}

absl::StatusOr<FileSystem::Space> SimulatedDisk::SpaceBeside(const std::string&) {
  const std::lock_guard lock(mutex_);
  Space space{capacity_, capacity_};
  for (const auto& [name, inode] : names_)
    space.available -= std::min<uint64_t>(space.available, inode->cached().size());
  return space;
}

absl::Status SimulatedDisk::Attempt(DiskCall call, const std::function<void()>& succeed,
                                    const std::function<void(Fault)>& fail) {
  std::unique_lock lock(mutex_);
  const std::shared_ptr<Plan> plan = plan_;
  lock.unlock();
  const Fault fault = plan == nullptr ? Fault::kNone : (*plan)(call);
  lock.lock();
  if (fault != Fault::kNone) {
    fail(fault);
    return Error("{}", kCause);
  }
  succeed();
  return absl::OkStatus();
}

void SimulatedDisk::Rename(const Renaming& renaming) {
  renaming.ApplyTo(names_);
  unsynced_.push_back(renaming);
}

}  // namespace spillway
