#include "base/os/file_mapping.h"

#include <sys/mman.h>

#include <algorithm>
#include <bit>
#include <csetjmp>
#include <csignal>
#include <cstring>

#include "base/memory/cache_line.h"

namespace spillway {
namespace {

// The jump target for a SIGBUS, set while this thread is copying from a mapping.
sigjmp_buf*& BusErrorEscape() {
  thread_local sigjmp_buf* escape = nullptr;
  return escape;
}

void OnBusError(int number) {
  if (sigjmp_buf* escape = BusErrorEscape()) siglongjmp(*escape, 1);
  // A SIGBUS outside GuardedCopy ends the process. It is raised again because a signal sent by kill
  // would not recur by itself.
  static_cast<void>(signal(number, SIG_DFL));
  static_cast<void>(raise(number));
}

void CatchBusErrors() {
  struct sigaction action{};
  action.sa_handler = OnBusError;
  action.sa_flags = SA_NODEFER;  // so that jumping out need not restore the signal mask
  sigaction(SIGBUS, &action, nullptr);
}

bool GuardedCopy(const char* from, std::span<char> out) {
  sigjmp_buf escape;
  if (sigsetjmp(escape, 0) != 0) {
    BusErrorEscape() = nullptr;
    return false;
  }
  BusErrorEscape() = &escape;
  std::atomic_signal_fence(std::memory_order_seq_cst);
  std::memcpy(out.data(), from, out.size());
  std::atomic_signal_fence(std::memory_order_seq_cst);
  BusErrorEscape() = nullptr;
  return true;
}

}  // namespace

FileMapping::FileMapping(int fd) : fd_(fd) { CatchBusErrors(); }

FileMapping::~FileMapping() {
  for (const Window& window : windows_) munmap(const_cast<char*>(window.data()), window.size());
}

bool FileMapping::Copy(uint64_t offset, std::span<char> out) {
  const Window* window = newest_.load(std::memory_order_acquire);
  if (window == nullptr || window->size() < offset + out.size())
    window = Cover(offset + out.size());
  return window != nullptr && GuardedCopy(window->data() + offset, out);
}

void FileMapping::Prefetch(uint64_t offset) const {
  const Window* const window = newest_.load(std::memory_order_acquire);
  if (window == nullptr || offset + kCacheLineSize >= window->size()) return;
  PrefetchLine(window->data() + offset);
  PrefetchLine(window->data() + offset + kCacheLineSize);
}

const FileMapping::Window* FileMapping::Cover(uint64_t end) {
  constexpr uint64_t kFirstWindow = uint64_t{256} << 20;
  const std::lock_guard lock(mutex_);
  if (!windows_.empty() && windows_.back().size() >= end) return &windows_.back();
  const size_t size = std::max(std::bit_ceil(2 * end), kFirstWindow);
  void* const start = mmap(nullptr, size, PROT_READ, MAP_SHARED, fd_, 0);
  if (start == MAP_FAILED) return nullptr;
  // Read-ahead is turned off, or each record read from disk would bring megabytes of its
  // neighbours.
  madvise(start, size, MADV_RANDOM);
  newest_.store(&windows_.emplace_back(static_cast<const char*>(start), size),
                std::memory_order_release);
  return &windows_.back();
}

}  // namespace spillway
