#include "persistence/small_disk.h"

#include <sys/resource.h>

#include <filesystem>

#include "harness/wait.h"

namespace spillway::compat {
namespace {

constexpr const char* kMountScript =
    R"(mount -t tmpfs -o size=36m tmpfs "$0" && head -c 32M /dev/zero >"$0/filler" &&
       echo ready && exec sleep infinity)";

}  // namespace

SmallDisk::SmallDisk(bool try_to_mount) {
  if (!try_to_mount) return;
  const std::string output = directory_.PathOf("output");
  auto mounter = std::make_unique<Process>(
      Flags{"unshare", "--map-root-user", "--mount", "sh", "-c", kMountScript, path_}, output);
  const auto mounted = [&] { return ReadFile(output).ends_with("ready\n"); };
  if (!WaitUntil([&] { return mounted() || !mounter->IsRunning(); }) || !mounted()) return;
  mounter_ = std::move(mounter);
  path_ = "/proc/" + std::to_string(mounter_->pid()) + "/root" + path_;
}

std::string SmallDisk::cause() const {
  return mounter_ != nullptr ? "No space left on device" : "File too large";
}

void SmallDisk::Confine(const Server& server) const {
  if (mounter_ == nullptr) ExchangeSoftLimit(server.pid(), RLIMIT_FSIZE, rlim_t{4} << 20);
}

void SmallDisk::Enlarge(const Server& server) const {
  ExchangeSoftLimit(server.pid(), RLIMIT_FSIZE, RLIM_INFINITY);
  std::filesystem::remove(path_ + "/filler");
}

}  // namespace spillway::compat
