#include "replication/primary_link.h"

#include <pthread.h>

#include <algorithm>
#include <chrono>
#include <utility>

namespace spillway {

void PrimaryLink::SetPrimary(std::optional<ServerAddress> address, bool failover) {
  const std::lock_guard lock(mutex_);
  const bool was_up = state_.stage == LinkState::Stage::kConnected;
  if (was_up || !primary_) state_.down_since = was_up ? context_.services.engine.clock().Now() : 0;
  state_.stage = LinkState::Stage::kWaiting;
  context_.services.standing.Set(Standing::kLinkDown, address.has_value());
  primary_ = std::move(address);
  failover_ = failover;
  ++generation_;
  if (replayer_ != nullptr) replayer_->Cancel();
  if (!thread_.joinable() && !stopping_) thread_ = std::thread(&PrimaryLink::Run, this);
  changed_.notify_one();
}

std::optional<ServerAddress> PrimaryLink::primary() const {
  const std::lock_guard lock(mutex_);
  return primary_;
}

void PrimaryLink::Stop() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
    if (replayer_ != nullptr) replayer_->Cancel();
  }
  changed_.notify_one();
  if (thread_.joinable()) thread_.join();
}

void PrimaryLink::Run() {
  pthread_setname_np(pthread_self(), "replica");
  Services& services = context_.services;
  Dispatcher dispatcher(services);
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [this] { return stopping_ || primary_; });
    if (stopping_) return;
    const ServerAddress address = *primary_;
    const uint64_t generation = generation_;
    const bool failover = std::exchange(failover_, false);
    std::optional<Replayer> replayer(std::in_place, dispatcher,
                                     Origin{.id = services.clients.NewId(),
                                            .address = address.text(),
                                            .connected_at = services.engine.clock().Now()});
    replayer_ = &*replayer;
    lock.unlock();
    const Millis pause = Attempt(*replayer, address, failover);

    lock.lock();
    replayer_ = nullptr;
    if (generation == generation_) {
      if (state_.stage == LinkState::Stage::kConnected)
        state_.down_since = services.engine.clock().Now();
      services.standing.Set(Standing::kLinkDown, true);
    }
    state_.stage = LinkState::Stage::kWaiting;
    lock.unlock();
    replayer.reset();
    lock.lock();
    changed_.wait_for(lock, std::chrono::milliseconds(pause),
                      [&] { return stopping_ || generation != generation_; });
  }
}

Millis PrimaryLink::Attempt(Replayer& replayer, const ServerAddress& address, bool failover) {
  constexpr Millis kUsualPause = 1000;
  const int64_t started = SteadyMicros();
  PrimarySession session(context_, replayer, state_);
  absl::Status ended = session.Open(address, failover);
  if (failover) {
    Transaction& transaction = replayer.dispatcher().transaction();
    const TransactionScope scope(transaction, context_.services.engine.all_shards());
    if (replayer.Pause(0).ok()) failover_end_(transaction, ended);
  }
  if (ended.ok()) ended = session.Follow();

  const bool was_up = state_.stage == LinkState::Stage::kConnected;
  if (was_up) last_complaint_.clear();
  if (!absl::IsCancelled(ended) &&
      std::exchange(last_complaint_, Message(ended)) != Message(ended)) {
    context_.logger.Log(LogLevel::kWarning, "{} the primary {}: {}",
                        was_up ? "Lost" : "Could not follow", address.text(), Message(ended));
  }
  // A link that has held for a while is opened again at once.
  if (!absl::IsDataLoss(ended))
    return was_up && SteadyMicros() - started > 1000 * kUsualPause ? 0 : kUsualPause;
  // Only a full sync helps now. If the cause stays, they must not wear the primary out.
  context_.hub.Forget();
  constexpr int kMostPauseDoublings = 6;
  constexpr int64_t kMicrosThatClearFailures = int64_t{600} * 1'000'000;
  if (SteadyMicros() - started > kMicrosThatClearFailures) failed_syncs_ = 0;
  return kUsualPause << std::min(failed_syncs_++, kMostPauseDoublings);
}

}  // namespace spillway
