#include "harness/reserved_port.h"

#include <netinet/in.h>
#include <sys/socket.h>

#include "harness/system.h"

namespace spillway::compat {

// A socket that is bound but does not listen keeps the kernel from giving the port to anyone else,
// while SO_REUSEADDR lets the program listen on it.
ReservedPort::ReservedPort() : socket_(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
  sockaddr_in address = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  socklen_t size = sizeof address;
  const int on = 1;
  ExpectSuccess(bind(socket_.get(), generic, size) == 0 &&
                    getsockname(socket_.get(), generic, &size) == 0 &&
                    setsockopt(socket_.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0,
                "reserve a port");
  number_ = ntohs(address.sin_port);
}

}  // namespace spillway::compat
