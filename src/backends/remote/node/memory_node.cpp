#include "backends/remote/node/memory_node.h"

#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <system_error>

#include "backends/remote/node/loan.h"
#include "base/os/clock.h"
#include "base/os/process.h"
#include "base/os/socket.h"

namespace spillway {

absl::Status MemoryNode::Run() {
  constexpr int kBacklog = 64;
  ASSIGN_OR_RETURN(const FileDescriptor signals, CatchStopSignals());
  ASSIGN_OR_RETURN(library_, Libfabric::Load(options_.provider));
  ASSIGN_OR_RETURN(const FileDescriptor listener,
                   ListenOnTcp(options_.bind, options_.port, kBacklog));
  logger_.Log(LogLevel::kNotice, "Ready to lend {} bytes on {}:{} over {}", memory_.capacity(),
              options_.bind, options_.port, options_.provider);

  while (true) {
    std::array<pollfd, 2> sources = {{{signals.get(), POLLIN}, {listener.get(), POLLIN}}};
    if (poll(sources.data(), sources.size(), -1) < 0 && errno != EINTR)
      return ErrnoError("Could not wait for connections");
    if (sources[0].revents != 0) break;
    if (sources[1].revents != 0) Accept(listener.get());
  }
  logger_.Log(LogLevel::kWarning, "Received {}, shutting down", NameOfCaughtSignal(signals.get()));
  for (Borrower& borrower : borrowers_) borrower.thread.request_stop();
  borrowers_.clear();
  return absl::OkStatus();
}

void MemoryNode::Accept(int listener) {
  constexpr size_t kMostBorrowers = 256;
  borrowers_.remove_if([](const Borrower& borrower) { return borrower.gone.load(); });
  FileDescriptor socket(accept4(listener, nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK));
  if (!socket.valid()) {
    // Out of descriptors, the listener stays readable.
    if (errno != EAGAIN) std::this_thread::sleep_for(std::chrono::milliseconds(100));
    return;
  }
  if (borrowers_.size() >= kMostBorrowers)
    return LogRefusal("a server", fmt::format("{} are connected", kMostBorrowers));
  Borrower& borrower = borrowers_.emplace_back();
  try {
    borrower.thread = std::jthread(
        [this, &borrower, socket = std::move(socket)](const std::stop_token& stop) mutable {
          Serve(std::move(socket), stop);
          borrower.gone = true;
        });
  } catch (const std::system_error& error) {
    borrowers_.pop_back();
    LogRefusal("a server", fmt::format("no thread can be started: {}", error.what()));
  }
}

// A server that is refused tries again four times a second.
void MemoryNode::LogRefusal(std::string_view peer, std::string_view why) {
  constexpr int64_t kQuietMicros = 5'000'000;
  const int64_t now = SteadyMicros();
  if (now < quiet_until_) return;
  quiet_until_ = now + kQuietMicros;
  logger_.Log(LogLevel::kWarning, "Refused {}: {}", peer, why);
}

void MemoryNode::Serve(FileDescriptor socket, const std::stop_token& stop) {
  const std::string peer = AddressesOf(socket.get()).peer;
  absl::Status end;
  {
    Loan loan(ControlChannel(std::move(socket)), memory_, logger_);
    const absl::Status admitted = loan.Admit(library_, identity_, options_.password);
    if (!admitted.ok()) return LogRefusal(peer, Message(admitted));
    logger_.Log(LogLevel::kNotice, "Lending to {}", peer);
    end = loan.Serve(stop);
  }
  logger_.Log(LogLevel::kNotice, "Took back what {} had: {}", peer, Message(end));
}

}  // namespace spillway
