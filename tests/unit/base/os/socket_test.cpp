#include "base/os/socket.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <pthread.h>
#include <sys/socket.h>

#include <chrono>
#include <csignal>
#include <thread>

#include "harness/require_ok.h"

namespace spillway {

TEST_CASE("a keepalive beyond the kernel's range becomes the longest that it takes") {
  const FileDescriptor connection(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
  TuneTcpSocket(connection.get(), 100'000);
  int seconds = 0;
  socklen_t size = sizeof seconds;
  REQUIRE(getsockopt(connection.get(), IPPROTO_TCP, TCP_KEEPIDLE, &seconds, &size) == 0);
  CHECK(seconds == 32767);
}

TEST_CASE("signals neither shorten nor prolong the wait for a connection") {
  using std::chrono::milliseconds, std::chrono::steady_clock;
  // One connection fills its queue, and the next gets no answer.
  const FileDescriptor listener = Must(ListenOnTcp("127.0.0.1", 0, /*backlog=*/0));
  const std::string address = AddressesOf(listener.get()).local;
  const int port = std::stoi(address.substr(address.find(':') + 1));
  const FileDescriptor first = Must(ConnectOverTcp("127.0.0.1", port, 30'000, -1));
  pollfd queued = {listener.get(), POLLIN};
  REQUIRE(poll(&queued, 1, 30'000) == 1);

  const auto usual = std::signal(SIGUSR1, [](int) {});
  std::jthread sender([waiter = pthread_self()](const std::stop_token& stop) {
    for (; !stop.stop_requested(); std::this_thread::sleep_for(milliseconds(1)))
      pthread_kill(waiter, SIGUSR1);
  });
  const auto started = steady_clock::now();
  const absl::Status outcome = ConnectOverTcp("127.0.0.1", port, 200, -1).status();
  const auto waited = steady_clock::now() - started;
  sender = {};
  static_cast<void>(std::signal(SIGUSR1, usual));
  CHECK(Message(outcome) == "could not connect: Connection timed out");
  CHECK(waited >= milliseconds(199));
}

}  // namespace spillway
