#include "tool/past.h"

#include <algorithm>
#include <ranges>
#include <utility>

#include "backends/file/format/draft_file.h"
#include "backends/file/rewind/history_file.h"

namespace spillway {
namespace {

// A place in a log at which the recorded time passes the one that is looked for.
struct Crossing {
  uint64_t offset = 0;
  Millis last_time = 0;  // of the commits before it
  int occurrences = 1;
};

// Looks for `time` in a log. `open_ended` says that the log's last state lasted until then.
//
// A clock that was set back passes a time more than once. The first occurrence is taken, since it
// lies before whatever the user wants to undo, unless a later one is clearly closer. That is so
// when the first was only a jump of the clock over the time.
absl::StatusOr<std::optional<Crossing>> FindTime(const ObservedFile& file, Millis time,
                                                 bool open_ended, Console& console) {
  constexpr Millis kClearlyCloser = 1000;
  std::optional<Crossing> found;
  std::optional<Millis> previous;
  const auto cross = [&](uint64_t offset) {
    if (!previous || *previous > time) return;
    const int occurrences = found ? found->occurrences + 1 : 1;
    if (!found || *previous - kClearlyCloser > found->last_time) found = {offset, *previous};
    found->occurrences = occurrences;
  };
  uint64_t end = FileHeader::kSize;
  absl::Status read = file.ForEachCommitted(end, file.size(), [&](const StoredRecord& record) {
    end = record.next;
    if (const std::optional<Millis> recorded = TimeOf(record)) {
      console.Progress("Searching", record.offset, file.size());
      if (*recorded > time) cross(record.offset);
      previous = recorded;
    }
    return absl::OkStatus();
  });
  // Damage after the time does not keep the data before it from being saved.
  if (!read.ok() && !(IsDamage(read) && found)) return read;
  if (read.ok() && open_ended) cross(end);
  return found;
}

struct FlushInLog {
  uint64_t commit = 0;  // the offset at which its commit starts
  Millis time = 0;
  std::optional<Millis> time_of_previous;
};

absl::StatusOr<std::optional<FlushInLog>> FindLastFlush(const ObservedFile& file, Millis limit,
                                                        Console& console) {
  std::optional<FlushInLog> found;
  Catalog catalog;
  uint64_t commit = FileHeader::kSize;
  RETURN_IF_ERROR(file.ForEachCommitted(commit, file.size(), [&](const StoredRecord& record) {
    if (!record.names_key()) {
      console.Progress("Searching", record.offset, file.size());
      catalog.timeline.first_flush = 0;  // so that Apply shows each flush
      catalog.Apply(record, {record.offset, record.size});
      const Millis time = catalog.timeline.last_time;
      if (catalog.timeline.holds_flush() && time <= limit && (!found || found->commit != commit))
        found = {commit, time, found ? std::optional(found->time) : std::nullopt};
    }
    if (record.ends_commit) commit = record.next;
    return absl::OkStatus();
  }));
  return found;
}

PastState StateAt(ObservedFile file, Millis time, const Crossing& crossing) {
  PastState state{std::move(file), crossing.offset,
                  fmt::format("as of {}, when its last write had been at {}", IsoTime(time),
                              IsoTime(crossing.last_time))};
  if (crossing.occurrences > 1)
    state.remark = "The server's clock was set back, so that time occurred more than once";
  return state;
}

PastState StateBefore(ObservedFile file, const FlushInLog& flush) {
  PastState state{std::move(file), flush.commit, "from before the last flush"};
  if (flush.time != 0)
    state.description = fmt::format("from before the flush at {}", IsoTime(flush.time));
  if (flush.time_of_previous.value_or(0) != 0) {
    state.remark = fmt::format("To undo the flush before that too, add: --to {}",
                               IsoTime(*flush.time_of_previous));
  }
  return state;
}

}  // namespace

absl::StatusOr<Past> Past::Of(FileSystem& files, const std::string& path, Console& console) {
  // The data file is opened first, so that a compaction meanwhile cannot hide any history.
  ASSIGN_OR_RETURN(ObservedFile file, ObservedFile::Open(files, path));
  absl::StatusOr<Timeline> timeline = file.ReadTimeline();
  if (IsDamage(timeline.status())) timeline = Timeline();  // a search meets that damage again
  RETURN_IF_ERROR(timeline.status());
  Past past(files, console, std::move(file), *timeline);
  RETURN_IF_ERROR(past.FindHistoryFiles());
  return past;
}

// A history file belongs to the data file if it has that file's name or, in case the data file has
// been renamed, its seed.
absl::Status Past::FindHistoryFiles() {
  ASSIGN_OR_RETURN(const std::string path, FollowSymlink(file_.path()));
  ASSIGN_OR_RETURN(const std::vector<HistoryName> names, ListHistoryFilesBeside(files_, path));
  for (const HistoryName& name : std::views::reverse(names)) {
    if (name.path() == path) continue;
    const absl::StatusOr<ObservedFile> file = ObservedFile::Open(files_, name.path());
    if (name.data_file != path && (!file.ok() || file->header().seed != file_.header().seed))
      continue;
    const absl::StatusOr<Timeline> timeline =
        file.ok() ? ReadKeptTimeline(*file, name) : file.status();
    if (timeline.ok()) {
      history_.push_back({name.path(), file->size(), *timeline});
    } else if (!absl::IsNotFound(timeline.status())) {
      console_.Say("Passing over a history file: {}", Message(timeline.status()));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<PastState> Past::At(Millis time, Millis now) && {
  ASSIGN_OR_RETURN(std::optional<Crossing> crossing,
                   FindTime(file_, time, /*open_ended=*/time <= now, console_));
  if (crossing) return StateAt(std::move(file_), time, *crossing);
  for (const HistoryFile& each : history_) {
    if (time < each.timeline.first_time || time > each.timeline.last_time) continue;
    ASSIGN_OR_RETURN(ObservedFile file, ObservedFile::Open(files_, each.path));
    ASSIGN_OR_RETURN(crossing, FindTime(file, time, time == each.timeline.last_time, console_));
    if (crossing) return StateAt(std::move(file), time, *crossing);
  }
  if (time <= now) return OutOfReach(time);
  return Error("{} is in the future, since it is now {}. Is its time zone right?", IsoTime(time),
               IsoTime(now));
}

absl::Status Past::OutOfReach(Millis time) const {
  const Millis earliest = EarliestTime();
  if (earliest == 0)
    return Error("{} records no time, since no server of this release wrote to it", file_.path());
  if (time < earliest) {
    return Error("{} does not reach back to {}: the earliest time is {}", file_.path(),
                 IsoTime(time), IsoTime(earliest));
  }
  Millis before = earliest;
  Millis after = timeline_.first_time;
  for (const HistoryFile& each : history_) {
    if (each.timeline.last_time < time) before = std::max(before, each.timeline.last_time);
    if (each.timeline.first_time > time) after = each.timeline.first_time;
  }
  return Error("The history of {} has a gap at {}: the nearest times are {} and {}", file_.path(),
               IsoTime(time), IsoTime(before), after == 0 ? "the present" : IsoTime(after));
}

absl::StatusOr<PastState> Past::BeforeLastFlush(std::optional<Millis> limit) && {
  ASSIGN_OR_RETURN(std::optional<FlushInLog> flush,
                   FindLastFlush(file_, limit.value_or(INT64_MAX), console_));
  if (flush) return StateBefore(std::move(file_), *flush);
  // If the last flush is known, an earlier one must not be taken for it.
  const bool known =
      timeline_.last_flush_time != 0 && timeline_.last_flush_time <= limit.value_or(INT64_MAX);
  for (const HistoryFile& each : history_) {
    if (!each.timeline.holds_flush()) continue;
    if (known && each.timeline.last_flush_time != timeline_.last_flush_time) continue;
    ASSIGN_OR_RETURN(ObservedFile file, ObservedFile::Open(files_, each.path));
    ASSIGN_OR_RETURN(flush, FindLastFlush(file, limit.value_or(INT64_MAX), console_));
    if (flush) return StateBefore(std::move(file), *flush);
  }
  const Millis earliest = EarliestTime();
  const std::string reach = earliest == 0 ? "" : ": the earliest time is " + IsoTime(earliest);
  if (!known) {
    return Error("{} has no flush to undo{}{}", file_.path(),
                 limit ? " up to " + IsoTime(*limit) : "", reach);
  }
  return Error("The flush at {} is neither in {} any more, nor in a history file beside it{}",
               IsoTime(timeline_.last_flush_time), file_.path(), reach);
}

Millis Past::EarliestTime() const {
  Millis earliest = timeline_.first_time;
  for (const HistoryFile& each : history_) {
    const Millis time = each.timeline.first_time;
    if (time != 0 && (earliest == 0 || time < earliest)) earliest = time;
  }
  return earliest;
}

void Past::Report() const {
  const auto span = [](const Timeline& timeline) {
    if (timeline.first_time == 0) return std::string("no time is recorded");
    return fmt::format("{} to {}", IsoTime(timeline.first_time), IsoTime(timeline.last_time));
  };
  const Millis earliest = EarliestTime();
  console_.Say("reaches back to: {}", earliest == 0 ? span({}) : IsoTime(earliest));
  if (!history_.empty()) console_.Say("  in this file:  {}", span(timeline_));
  Millis flush_time = timeline_.last_flush_time;
  bool undoable = timeline_.holds_flush();
  for (const HistoryFile& each : history_) {
    console_.Say("  history file:  {}, in {} of {} bytes", span(each.timeline), each.path,
                 each.size);
    if (!each.timeline.holds_flush()) continue;
    if (flush_time == 0) flush_time = each.timeline.last_flush_time;
    undoable |= flush_time == each.timeline.last_flush_time;
  }
  if (flush_time != 0) {
    console_.Say("last flush:      {}, which rewind {} undo", IsoTime(flush_time),
                 undoable ? "can" : "can no longer");
  }
}

}  // namespace spillway
