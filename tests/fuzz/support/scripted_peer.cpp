#include "support/scripted_peer.h"

#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <thread>

#include "base/os/socket.h"
#include "base/text/numbers.h"
#include "support/target.h"

namespace spillway::fuzz {

ScriptedPeer::ScriptedPeer()
    : listener_(ListenOnTcp(kHost, 0, 1).value()),
      port_(static_cast<int>(
          ParseInteger(SplitAt(AddressesOf(listener_.get()).local, ':').back()).value())) {}

FileDescriptor ScriptedPeer::Connect() const {
  return ConnectOverTcp(kHost, port_, INT32_MAX, -1).value();
}

std::string ScriptedPeer::Answer(std::string_view bytes, absl::FunctionRef<void()> talk) const {
  std::string heard;
  std::thread peer([&] {
    FileDescriptor socket;
    for (pollfd waiting = {listener_.get(), POLLIN}; !socket.valid();) {
      poll(&waiting, 1, -1);
      socket = FileDescriptor(accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC));
    }
    send(socket.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    shutdown(socket.get(), SHUT_WR);
    std::array<char, 4096> block{};
    for (ssize_t count = 0; (count = recv(socket.get(), block.data(), block.size(), 0)) != 0;) {
      if (count < 0 && errno != EINTR) break;
      if (count > 0) heard.append(block.data(), count);
    }
  });
  talk();
  peer.join();
  return heard;
}

}  // namespace spillway::fuzz
