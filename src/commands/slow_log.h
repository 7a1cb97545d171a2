#pragma once

#include <cstdint>
#include <deque>
#include <mutex>
#include <string>
#include <vector>

#include "commands/session.h"

namespace spillway {

// The latest commands that took long to run. Thread-safe.
class SlowLog {
 public:
  struct Entry {
    uint64_t id;
    int64_t unix_seconds;
    int64_t micros;
    std::vector<std::string> words;  // redacted, and cut short if many or long
    std::string address;
    std::string client_name;
  };

  // A negative threshold becomes one that nothing reaches.
  bool IsSlow(uint64_t micros) const { return micros >= static_cast<uint64_t>(slower_than); }
  void Add(const Session& session, const Command& command, Args args, Millis now, int64_t micros);

  // Newest first.
  std::vector<Entry> Latest(size_t most);
  size_t Size();
  void Clear();

  // The options slowlog-log-slower-than and slowlog-max-len.
  Relaxed<int64_t> slower_than = 10'000;
  Relaxed<int64_t> max_len = 128;

 private:
  void Trim();

  std::mutex mutex_;
  std::deque<Entry> entries_;
  uint64_t next_id_ = 0;
};

}  // namespace spillway
