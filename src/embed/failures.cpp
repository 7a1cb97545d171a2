#include "embed/failures.h"

#include <chrono>
#include <thread>

namespace spillway::embed {
namespace {

std::string_view FileErrorCode(const absl::Status& error) {
  if (absl::IsDataLoss(error)) return "DAMAGED";
  if (absl::IsUnavailable(error)) return "INUSE";
  return "IOERR";
}

}  // namespace

Status FileStatus(const absl::Status& outcome) {
  if (outcome.ok()) return {};
  return Failure(fmt::format("{} {}", FileErrorCode(outcome), Message(outcome)));
}

Failure ClosedFailure() { return Failure("CLOSED The store has been closed"); }

Status AwaitFlush(Dispatcher& dispatcher) {
  constexpr auto kPause = std::chrono::milliseconds(50);
  constexpr int kMostPauses = 100;
  for (int pauses = 0; pauses < kMostPauses; ++pauses) {
    if (dispatcher.Flush().is_complete()) return {};
    std::this_thread::sleep_for(kPause);
  }
  const absl::Status cause =
      dispatcher.services().engine.log().Flush(dispatcher.transaction().seen());
  if (cause.ok()) return {};
  return Failure(
      fmt::format("UNSAVED The call has run, but what it wrote or read is not in the file yet: {}",
                  Message(cause)));
}

}  // namespace spillway::embed
