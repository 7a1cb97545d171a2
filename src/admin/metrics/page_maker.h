#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <string>

#include "base/sync/periodic_thread.h"

namespace spillway {

// Makes a page on a thread of its own, since that may have to wait for a long command. It rests
// between pages, and those who ask meanwhile share the next, so no number of them costs the server
// more than ten pages a second. Thread-safe.
class PageMaker {
 public:
  // `announce` is called after each page.
  PageMaker(std::function<std::string()> make, std::function<void()> announce);

  // Returns a ticket for a page that is begun after this call.
  uint64_t Order();
  // Null until it is ready.
  std::shared_ptr<const std::string> Collect(uint64_t ticket) const;

 private:
  void MakeIfOrdered();

  std::function<std::string()> make_;
  std::function<void()> announce_;
  std::atomic<bool> ordered_ = false;
  std::atomic<uint64_t> begun_ = 0;
  mutable std::mutex mutex_;
  uint64_t finished_ = 0;
  std::shared_ptr<const std::string> page_;
  PeriodicThread thread_;
};

}  // namespace spillway
