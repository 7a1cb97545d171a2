#include "harness/node.h"

#include <stdexcept>
#include <utility>

#include "harness/project.h"
#include "harness/wait.h"

namespace spillway::compat {

std::string NodeProgram() { return EnvironmentOr("SPILLWAY_NODE", BuildPath("spillway-memory")); }

Node::Node(const std::string& size, const std::vector<std::string>& flags)
    : arguments_{NodeProgram(), "--port", std::to_string(port()), "--maxmemory", size} {
  arguments_.insert(arguments_.end(), flags.begin(), flags.end());
  Start();
}

void Node::Start() {
  process_ = std::make_unique<Process>(arguments_, directory_.Write("node.log", ""));
  const auto ready = [&] { return Log().find("Ready to lend") != std::string::npos; };
  if (!WaitUntil([&] { return !process_->IsRunning() || ready(); }) || !ready())
    throw std::runtime_error("spillway-memory did not start:\n" + Log());
}

int Node::Stop(int signal) {
  process_->Signal(signal);
  return std::exchange(process_, nullptr)->Wait();
}

}  // namespace spillway::compat
