#pragma once

#include <arpa/inet.h>
#include <sys/socket.h>

#include <chrono>
#include <cstdint>

#include "base/os/file_descriptor.h"
#include "harness/system.h"
#include "harness/wait.h"

namespace spillway::compat {

// A blocking stream socket whose reads and writes fail after kPatience.
inline FileDescriptor PatientSocket(int family = AF_INET) {
  FileDescriptor patient(socket(family, SOCK_STREAM | SOCK_CLOEXEC, 0));
  const timeval timeout = {std::chrono::ceil<std::chrono::seconds>(kPatience).count(), 0};
  for (const int option : {SO_SNDTIMEO, SO_RCVTIMEO})
    setsockopt(patient.get(), SOL_SOCKET, option, &timeout, sizeof timeout);
  return patient;
}

// `host` is a numeric IPv4 address.
inline bool BindSocket(const FileDescriptor& socket, const char* host, uint16_t port) {
  const sockaddr_in address = {AF_INET, htons(port), {inet_addr(host)}};
  return bind(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
}

// Between two of the loopback addresses, for tests in which it matters where a client comes from.
inline FileDescriptor ConnectBetween(const char* from, const char* to, uint16_t port) {
  FileDescriptor connection = PatientSocket();
  const sockaddr_in server = {AF_INET, htons(port), {inet_addr(to)}};
  ExpectSuccess(
      BindSocket(connection, from, 0) &&
          connect(connection.get(), reinterpret_cast<const sockaddr*>(&server), sizeof server) == 0,
      "connect");
  return connection;
}

}  // namespace spillway::compat
