#include "backends/file/compactor.h"

#include <algorithm>
#include <utility>

namespace spillway {

Compactor::Compactor(LiveFile& live, FileSystem& files, const FileSettings& settings,
                     Logger& logger, std::function<TailSize()> longest_tail,
                     std::function<void()> on_progress)
    : live_(live),
      files_(files),
      settings_(settings),
      logger_(logger),
      longest_tail_(std::move(longest_tail)),
      on_progress_(std::move(on_progress)) {}

void Compactor::Start() {
  stopping_ = false;
  thread_.Start("compaction", std::chrono::seconds(1), [this] { return Step(); });
}

void Compactor::Stop() {
  stopping_ = true;
  thread_.Stop();
  requested_ = false;
}

void Compactor::Reconsider(bool after_flush) {
  if (after_flush) flushed_ = true;
  thread_.Nudge();
}

bool Compactor::Request() {
  if (figures_.running || requested_.exchange(true)) return false;
  thread_.Nudge();
  return true;
}

absl::Status Compactor::CompactNow(bool scratch) {
  const std::lock_guard lock(compacting_);
  return CompactAndCount(scratch);
}

bool Compactor::Step() {
  const std::lock_guard lock(compacting_);
  if (!requested_ && (SteadyMicros() < not_before_ || live_.failing())) return false;
  const bool after_flush = flushed_.exchange(false);
  // If a compaction was running, the checkpoint that took in the flush was of the old file.
  bool ok = !after_flush || live_.file()->WriteCheckpoint().ok();
  const bool due = requested_ || (ok && IsDue(live_.file()->last_checkpoint(), after_flush));
  const bool scratch = live_.file()->log().scratch();
  if (due) ok = CompactAndCount(scratch).ok();
  if (after_flush && !ok) flushed_ = true;
  return due && ok;
}

bool Compactor::IsDue(const Checkpoint& checkpoint, bool after_flush) const {
  constexpr int kMostDoublings = IndexBlock::kTagBits / 2;
  // Less than this is the file's own bookkeeping, however small the data.
  constexpr uint64_t kLeastDeadBytes = uint64_t{16} << 10;
  // Only a new index gets back the bits of its tags that growing has used up.
  if (checkpoint.index.doublings() >= kMostDoublings) return true;
  const uint64_t live = CompactedSize(checkpoint);
  const uint64_t dead = DeadBytes(checkpoint);
  if (after_flush && (dead >= live || checkpoint.catalog.keys() == 0)) return true;
  const auto percentage = static_cast<uint64_t>(settings_.auto_aof_rewrite_percentage);
  return percentage != 0 && dead >= kLeastDeadBytes && dead * 100 / live >= percentage &&
         std::cmp_greater_equal(checkpoint.indexed_through,
                                settings_.auto_aof_rewrite_min_size.get());
}

absl::Status Compactor::CompactAndCount(bool scratch) {
  constexpr int64_t kFirstPauseMicros = 1'000'000;
  constexpr uint64_t kMostDoublingsOfPause = 6;
  const uint64_t size_before = live_.file()->log().end();
  figures_.started_at = SteadyMicros();
  figures_.running = true;
  requested_ = false;
  absl::Status outcome = Compact(scratch);
  size_limit_ = UINT64_MAX;
  on_progress_();
  figures_.last_micros = SteadyMicros() - figures_.started_at;
  if (outcome.ok()) {
    ++figures_.completed;
    figures_.consecutive_failures = 0;
    logger_.Log(LogLevel::kNotice, "Compacted the data file from {} to {} bytes in {} ms",
                size_before, live_.file()->log().end(), figures_.last_micros / 1000);
  } else if (!absl::IsCancelled(outcome)) {
    // Each attempt may fill the disk for a moment.
    not_before_ = SteadyMicros() + (kFirstPauseMicros << std::min<uint64_t>(
                                        figures_.consecutive_failures, kMostDoublingsOfPause));
    ++figures_.consecutive_failures;
    logger_.Log(LogLevel::kWarning, "Compaction failed: {}", Message(outcome));
  }
  figures_.running = false;
  return outcome;
}

absl::Status Compactor::Compact(bool scratch) {
  constexpr uint64_t kLeastGrowth = uint64_t{16} << 20;
  constexpr uint64_t kCopiedWhileWritersWait = uint64_t{256} << 10;
  constexpr int kMostRounds = 8;
  constexpr double kShareAtOnce = 0.25;
  constexpr double kShareForCopy = 0.5;
  // Each byte caught up lets writers add this much of a byte, so the rounds shrink quickly.
  constexpr double kEarnedByCatchingUp = 1 - kShareAtOnce - kShareForCopy;

  RETURN_IF_ERROR(live_.Write());
  std::shared_ptr<DataFile> old = live_.file();
  // A larger index is not held against writers, or it could take all their room at one stroke.
  const uint64_t start = old->log().end() - old->log().added_index_space();
  // Writers earn the room to grow the old file as the work advances, so that none waits for long:
  // some at once, more during the copy, and the rest while it catches up. There is little room,
  // since what they write meanwhile is written and indexed twice.
  const auto growth =
      static_cast<double>(std::max(CompactedSize(old->last_checkpoint()) / 2, kLeastGrowth));
  const auto allow = [&](double share) {
    size_limit_ = start + old->log().added_index_space() + static_cast<uint64_t>(growth * share);
    on_progress_();
    return !stopping_;
  };
  allow(kShareAtOnce);

  DraftFile draft(files_, old->log().path(), scratch);
  Compaction compaction(*old, draft);
  RETURN_IF_ERROR(compaction.CopyLiveKeys(
      [&](double done) { return allow(kShareAtOnce + kShareForCopy * done); }));
  const uint64_t copy_end = compaction.copied_through();
  const auto reward_catching_up = [&] {
    const auto copied = static_cast<double>(compaction.copied_through() - copy_end);
    allow(kShareAtOnce + kShareForCopy + kEarnedByCatchingUp * std::min(copied / growth, 1.0));
  };
  reward_catching_up();
  for (int round = 0; round < kMostRounds && compaction.bytes_behind() > kCopiedWhileWritersWait;
       ++round) {
    RETURN_IF_ERROR(compaction.CatchUp(longest_tail_(), reward_catching_up));
    RETURN_IF_ERROR(compaction.file().log().Sync());
  }
  return live_.Replace([&]() -> absl::StatusOr<std::unique_ptr<DataFile>> {
    RETURN_IF_ERROR(compaction.CatchUp(TailSize::Unbounded()));
    RETURN_IF_ERROR(draft.PutInPlace(compaction.file()));
    return compaction.TakeFile();
  });
}

}  // namespace spillway
