#pragma once

#include <csignal>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "harness/client.h"
#include "harness/process.h"
#include "harness/reserved_port.h"
#include "harness/system.h"

namespace spillway::compat {

using Flags = std::vector<std::string>;

inline Flags Joined(Flags first, const Flags& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

// `flags`, and those that make a server work in `directory`.
Flags InDirectory(const TemporaryDirectory& directory, const Flags& flags = {});

// Runs redis-cli or redis-benchmark against a loopback port.
Outcome RunClientProgram(const std::string& program, uint16_t port, const Flags& flags,
                         std::string_view input = "");

// The built server, or the program that $SPILLWAY_SERVER names.
std::string SpillwayProgram();

// A server on a loopback port and in a directory of its own, without persistence. The test fails,
// and shows the log, if the server ends other than through Stop or WaitForExit.
class Server {
 public:
  // Spillway with two threads. `flags` override the defaults, and may start with a file's path.
  explicit Server(const Flags& flags = {});
  // Debian's Redis, or the program that $SPILLWAY_REFERENCE names.
  static Server Reference(const Flags& flags = {});
  // Any Redis or Valkey.
  static Server Peer(const std::string& program, const Flags& flags);
  // Another build of Spillway.
  static Server Of(const std::string& program, const Flags& flags) { return {program, {}, flags}; }
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  ~Server();

  Client Connect() const { return Client(port()); }
  Client ConnectResp3() const;

  // These two return what Process::Wait does.
  int Stop(int signal = SIGTERM);
  int WaitForExit();
  // Starts a stopped server again, on the same port and directory, and waits until it answers.
  void Start();

  uint16_t port() const { return port_.number(); }
  pid_t pid() const { return process_->pid(); }
  const TemporaryDirectory& directory() const { return directory_; }
  std::string Log() const;

 private:
  Server(const std::string& program, const Flags& defaults, const Flags& flags);
  bool Answers() const;

  TemporaryDirectory directory_;
  ReservedPort port_;
  std::vector<std::string> arguments_;
  std::unique_ptr<Process> process_;
};

}  // namespace spillway::compat
