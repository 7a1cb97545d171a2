#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <mutex>
#include <span>

namespace spillway {

// A read-only mapping that follows a growing file. Thread-safe.
class FileMapping {
 public:
  explicit FileMapping(int fd);
  FileMapping(const FileMapping&) = delete;
  FileMapping& operator=(const FileMapping&) = delete;
  ~FileMapping();

  // Copies bytes out of the file. Returns false if the disk fails or the file has been truncated,
  // where a plain access would raise SIGBUS, and also if mmap fails.
  bool Copy(uint64_t offset, std::span<char> out);
  void Prefetch(uint64_t offset) const;

 private:
  using Window = std::span<const char>;

  const Window* Cover(uint64_t end);

  int fd_;
  std::atomic<const Window*> newest_ = nullptr;
  std::mutex mutex_;
  std::deque<Window> windows_;  // each at least twice the last; readers may still be in old ones
};

}  // namespace spillway
