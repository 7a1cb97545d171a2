#pragma once

#include <memory>
#include <string>
#include <vector>

#include "harness/process.h"
#include "harness/reserved_port.h"
#include "harness/system.h"

namespace spillway::compat {

// The built spillway-memory, or the program that $SPILLWAY_NODE names.
std::string NodeProgram();

// A memory node on a loopback port.
class Node {
 public:
  explicit Node(const std::string& size = "64mb", const std::vector<std::string>& flags = {});

  // Starts a node that has ended again, empty and on the same port, and waits until it is ready.
  void Start();
  // Returns what Process::Wait does.
  int Stop(int signal);
  void Signal(int signal) { process_->Signal(signal); }

  uint16_t port() const { return port_.number(); }
  std::string address() const { return "127.0.0.1:" + std::to_string(port()); }
  pid_t pid() const { return process_->pid(); }
  std::string Log() const { return ReadFile(directory_.PathOf("node.log")); }

 private:
  TemporaryDirectory directory_;
  ReservedPort port_;
  std::vector<std::string> arguments_;
  std::unique_ptr<Process> process_;
};

}  // namespace spillway::compat
