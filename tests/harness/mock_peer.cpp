#include "harness/mock_peer.h"

#include <poll.h>
#include <sys/socket.h>

#include "base/os/socket.h"
#include "harness/system.h"
#include "harness/wait.h"

namespace spillway::compat {

MockPeer::MockPeer() : listener_(ListenOnTcp("127.0.0.1", port_.number(), 8).value()) {}

FileDescriptor MockPeer::Answer(std::string_view bytes) const {
  pollfd waiting = {listener_.get(), POLLIN};
  poll(&waiting, 1, static_cast<int>(kPatience.count()));
  FileDescriptor connection(accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC));
  ExpectSuccess(connection.valid() && send(connection.get(), bytes.data(), bytes.size(),
                                           MSG_NOSIGNAL) == std::ssize(bytes),
                "answer the server");
  return connection;
}

}  // namespace spillway::compat
