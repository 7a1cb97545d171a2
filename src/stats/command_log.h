#pragma once

#include <cstdint>
#include <deque>
#include <mutex>
#include <string>
#include <vector>

#include "session/server_call.h"

namespace spillway {

// A fast command whose request and reply are within this size is brief. It is neither timed nor
// measured by itself, unless a log asks for commands as small or as quick as that.
inline constexpr size_t kMostBriefBytes = size_t{16} << 10;

// The latest commands whose duration, or size, has reached a threshold. Thread-safe.
class CommandLog {
 public:
  struct Entry {
    uint64_t id;
    int64_t unix_seconds;
    int64_t amount;                  // microseconds or bytes
    std::vector<std::string> words;  // redacted, and cut short if many or long
    std::string address;
    std::string client_name;
  };

  explicit CommandLog(int64_t threshold) : threshold_(threshold) {}

  // A negative threshold becomes one that nothing reaches.
  bool Wants(uint64_t amount) const { return amount >= static_cast<uint64_t>(threshold_); }

  // The latest entries, newest first.
  std::vector<Entry> Latest(size_t most);
  size_t Size();
  void Clear();

  Relaxed<int64_t> max_len = 128;

 private:
  friend class CommandLogs;

  void Add(Entry entry);
  void Trim();

  Relaxed<int64_t> threshold_;
  std::mutex mutex_;
  std::deque<Entry> entries_;
  uint64_t next_id_ = 0;
};

// The three logs of COMMANDLOG, of which the first is also SLOWLOG's. Thread-safe.
class CommandLogs {
 public:
  // One thread at a time may call this.
  void SetThreshold(CommandLog& log, int64_t threshold);
  bool want_brief_commands() const { return want_brief_commands_; }

  // Add and AddIfLarge record a command that has just run.
  void Add(CommandLog& log, ServerCall& call, int64_t amount) const;
  void AddIfLarge(ServerCall& call, size_t reply_bytes);

  CommandLog slow{10'000};
  CommandLog large_requests{int64_t{1} << 20};
  CommandLog large_replies{int64_t{1} << 20};
  // Redis's options slowlog-entry-max-argc and slowlog-entry-max-string-len.
  Relaxed<size_t> most_words = 32;
  Relaxed<size_t> longest_word = 128;

 private:
  Relaxed<bool> want_brief_commands_;
};

}  // namespace spillway
