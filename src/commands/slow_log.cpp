#include "commands/slow_log.h"

#include <algorithm>
#include <utility>

#include "commands/redaction.h"

namespace spillway {
namespace {

std::vector<std::string> AbridgedWords(const Command& command, Args args) {
  constexpr size_t kMostWords = 32;
  constexpr size_t kLongestWord = 128;
  const size_t kept = args.size() > kMostWords ? kMostWords - 1 : args.size();
  std::vector<std::string> words;
  for (const std::string_view word : Redacted(command, args.first(kept))) {
    words.emplace_back(word.substr(0, kLongestWord));
    if (word.size() > kLongestWord) {
      words.back() += fmt::format("... ({} more bytes)", word.size() - kLongestWord);
    }
  }
  if (kept < args.size()) {
    words.push_back(fmt::format("... ({} more arguments)", args.size() - kept));
  }
  return words;
}

}  // namespace

void SlowLog::Add(const Session& session, const Command& command, Args args, Millis now,
                  int64_t micros) {
  if (command.has(kSkipSlowLog)) return;
  const Session& client = session.client();
  Entry entry{.unix_seconds = now / 1000,
              .micros = micros,
              .words = AbridgedWords(command, args),
              .address = client.origin.address,
              .client_name = client.labels().name};
  const std::lock_guard lock(mutex_);
  entry.id = next_id_++;
  entries_.push_front(std::move(entry));
  Trim();
}

std::vector<SlowLog::Entry> SlowLog::Latest(size_t most) {
  const std::lock_guard lock(mutex_);
  Trim();
  const auto count = static_cast<ptrdiff_t>(std::min(most, entries_.size()));
  return {entries_.begin(), entries_.begin() + count};
}

size_t SlowLog::Size() {
  const std::lock_guard lock(mutex_);
  Trim();
  return entries_.size();
}

void SlowLog::Clear() {
  const std::lock_guard lock(mutex_);
  entries_.clear();
}

// Readers call this too, since the limit may have been lowered.
void SlowLog::Trim() {
  while (std::ssize(entries_) > max_len) entries_.pop_back();
}

}  // namespace spillway
