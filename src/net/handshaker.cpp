#include "net/handshaker.h"

#include <pthread.h>

#include <algorithm>
#include <array>
#include <system_error>
#include <utility>

#include "tls/tls_stream.h"

namespace spillway {
namespace {

constexpr int64_t kMicrosPerSecond = 1'000'000;
constexpr int64_t kSecondsForHandshake = 30;
// Clients that are being refused hold descriptors beyond maxclients, so they are few and brief.
constexpr int64_t kSecondsForRefusal = 5;
constexpr size_t kMostRefusals = 32;

}  // namespace

absl::StatusOr<std::unique_ptr<Handshaker>> Handshaker::Start(NetworkContext& network,
                                                              WorkerPool& workers) {
  constexpr std::string_view kFailure = "Could not start the thread for TLS handshakes";
  std::unique_ptr<Handshaker> self(new Handshaker(network, workers));
  if (!self->poller_.valid() || !self->stop_event_.valid() ||
      !self->poller_.Add(self->stop_event_.fd(), EPOLLIN, nullptr)) {
    return ErrnoError(kFailure);
  }
  try {
    self->thread_ = std::thread(&Handshaker::Run, self.get());
  } catch (const std::system_error& error) {
    return Error("{}: {}", kFailure, error.what());
  }
  return self;
}

Handshaker::Handshaker(NetworkContext& network, WorkerPool& workers)
    : network_(network), workers_(workers), poller_(Poller::Open()), stop_event_(Event::Open()) {}

Handshaker::~Handshaker() {
  if (!thread_.joinable()) return;
  stop_event_.Signal();
  thread_.join();
}

void Handshaker::Add(NewClient client, const TlsContext& context, std::string_view refusal) {
  int64_t seconds = refusal.empty() ? kSecondsForHandshake : kSecondsForRefusal;
  if (const int64_t idle = network_.settings.timeout; idle != 0) seconds = std::min(seconds, idle);
  const std::lock_guard lock(mutex_);
  if (!refusal.empty() && refusals_ == kMostRefusals) return;
  if (!refusal.empty()) ++refusals_;
  Handshake& handshake = handshakes_.emplace_back(
      Handshake{std::move(client), refusal, SteadyMicros() + seconds * kMicrosPerSecond, EPOLLIN});
  handshake.place = std::prev(handshakes_.end());
  const int fd = handshake.client.socket.get();
  absl::StatusOr<std::unique_ptr<TlsStream>> stream = TlsStream::Accept(context, fd);
  if (!stream.ok()) return Drop(handshake, LogLevel::kWarning, Message(stream.status()));
  handshake.client.tls = *std::move(stream);
  if (!poller_.Add(fd, EPOLLIN, &handshake)) {
    Drop(handshake, LogLevel::kWarning, Message(ErrnoError("could not watch it")));
  }
}

void Handshaker::Run() {
  pthread_setname_np(pthread_self(), "handshaker");
  std::array<epoll_event, 64> events;
  for (int64_t last_check = 0;;) {
    for (const epoll_event& event : poller_.Wait(events, /*timeout_millis=*/1000)) {
      if (event.data.ptr == nullptr) return;
      Advance(*static_cast<Handshake*>(event.data.ptr));
    }
    if (const int64_t now = SteadyMicros(); now - last_check >= kMicrosPerSecond) {
      last_check = now;
      DropTimedOut(now);
    }
  }
}

void Handshaker::Advance(Handshake& handshake) {
  using enum TlsStream::Progress;
  TlsStream& stream = *handshake.client.tls;
  const int fd = handshake.client.socket.get();
  const TlsStream::Progress progress = stream.Handshake();
  if (progress == kWantsToRead || progress == kWantsToWrite) {
    const uint32_t interest = progress == kWantsToRead ? EPOLLIN : EPOLLOUT;
    if (std::exchange(handshake.interest, interest) != interest)
      poller_.Modify(fd, interest, &handshake);
    return;
  }
  const std::lock_guard lock(mutex_);
  if (progress == kFailed) {
    // Health checks connect and leave.
    if (stream.fault().empty()) return Drop(handshake, LogLevel::kVerbose, "it has left");
    Drop(handshake, LogLevel::kWarning, stream.fault());
    return;
  }
  if (handshake.refusal.empty()) {
    poller_.Remove(fd);
    workers_.Assign(std::move(handshake.client));
  } else {
    stream.Write(handshake.refusal);
  }
  Forget(handshake);
}

void Handshaker::DropTimedOut(int64_t now) {
  const std::lock_guard lock(mutex_);
  for (auto next = handshakes_.begin(); next != handshakes_.end();) {
    Handshake& handshake = *next++;
    if (handshake.deadline <= now) Drop(handshake, LogLevel::kVerbose, "it took too long");
  }
}

void Handshaker::Drop(Handshake& handshake, LogLevel level, std::string_view why) {
  network_.logger.Log(level, "TLS handshake with {} failed: {}", handshake.client.origin.address,
                      why);
  if (handshake.refusal.empty()) --network_.open_connections;
  Forget(handshake);
}

void Handshaker::Forget(Handshake& handshake) {
  if (!handshake.refusal.empty()) --refusals_;
  handshakes_.erase(handshake.place);
}

}  // namespace spillway
