#include "embed/settling.h"

#include <chrono>
#include <thread>

namespace spillway::embed {

Status AwaitSettled(Dispatcher& dispatcher, bool after_mail) {
  constexpr auto kPause = std::chrono::milliseconds(50);
  constexpr int kMostPauses = 100;
  for (int pauses = 0; pauses < kMostPauses; ++pauses) {
    if (dispatcher.Settle(after_mail)) return {};
    std::this_thread::sleep_for(kPause);
  }
  absl::Status cause;
  dispatcher.services().engine.ForEachSink([&](ChangeSink& sink) { cause.Update(sink.Settle()); });
  if (cause.ok()) return {};
  return Failure(
      fmt::format("UNSAVED The call has run, but what it wrote or read is not in the file yet: {}",
                  Message(cause)));
}

}  // namespace spillway::embed
