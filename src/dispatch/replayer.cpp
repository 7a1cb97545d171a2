#include "dispatch/replayer.h"

#include <poll.h>

#include <algorithm>
#include <memory>
#include <utility>

#include "acl/user.h"

namespace spillway {

Replayer::Replayer(Dispatcher& dispatcher, Origin origin)
    : dispatcher_(dispatcher), alarm_(Event::Open()), session_(std::move(origin), *this) {
  constexpr std::string_view kUser = "(superuser)";
  session_.role = ClientRole::kPrimary;
  session_.login.Set(
      std::make_shared<Account>(std::string(kUser),
                                User::Unrestricted(dispatcher.services().commands, "")),
      /*authenticated=*/true);
  session_.set_labels({.user = std::string(kUser)});
}

absl::Status Replayer::Run(std::span<Request> batch, absl::FunctionRef<void(size_t)> applied) {
  constexpr Millis kLookAgainAfter = 100;
  constexpr size_t kBufferKept = size_t{64} << 10;
  absl::Status status;
  dispatcher_.Prepare(session_, batch);
  for (size_t i = 0; i < batch.size() && status.ok();) {
    status = dispatcher_.Replay(session_, batch[i], replies_, [&] {
      if (!session_.queue.open) applied(i);
    });
    replies_.Clear();
    for (const auto& [command, error] : dispatcher_.TakeReplayErrors()) {
      if (!(tolerance_ ? tolerance_(*command, error) : command->has(kRunsScript)))
        status.Update(error);
    }
    if (!std::exchange(session_.parked, false)) {
      ++i;
      continue;
    }
    do {
      status = Pause(session_.wait_timeout == 0 ? kLookAgainAfter : session_.wait_timeout);
    } while (status.ok() && session_.backend_wait.pending());
  }
  dispatcher_.Rest(session_);
  replies_.ClearAndShrink(kBufferKept);
  return status;
}

absl::Status Replayer::Run(Args words) {
  Request request{.args = words};
  return Run({&request, 1}, [](size_t) {});
}

absl::Status Replayer::Pause(Millis timeout) {
  pollfd source = {alarm_.fd(), POLLIN};
  if (!session_.mailbox.killed())
    poll(&source, 1, static_cast<int>(std::min<Millis>(timeout, INT32_MAX)));
  alarm_.Clear();
  session_.CollectMail(replies_);  // or a kill would bring no Wake
  return session_.mailbox.killed() ? absl::CancelledError("it was told to stop") : absl::OkStatus();
}

void Replayer::Wake() { alarm_.Signal(); }

}  // namespace spillway
