#include "harness/server.h"

#include <stdexcept>

#include <catch2/catch.hpp>

#include "harness/project.h"
#include "harness/wait.h"

namespace spillway::compat {

Flags InDirectory(const TemporaryDirectory& directory, const Flags& flags) {
  return Joined(flags, {"--dir", directory.path()});
}

Outcome RunClientProgram(const std::string& program, uint16_t port, const Flags& flags,
                         std::string_view input) {
  return RunProgram(Joined({program, "-h", "127.0.0.1", "-p", std::to_string(port)}, flags), input);
}

std::string SpillwayProgram() {
  return EnvironmentOr("SPILLWAY_SERVER", BuildPath("spillway-server"));
}

Server::Server(const Flags& flags) : Server(SpillwayProgram(), {"--threads", "2"}, flags) {}

Server Server::Reference(const Flags& flags) {
  return Peer(EnvironmentOr("SPILLWAY_REFERENCE", BuildPath("tests/redis-server")), flags);
}

Server Server::Peer(const std::string& program, const Flags& flags) {
  // Some small requests make Redis build a reply without end.
  return {program, {"--client-output-buffer-limit", "normal 512mb 0 0"}, flags};
}

Server::Server(const std::string& program, const Flags& defaults, const Flags& flags) {
  const auto options =
      std::ranges::find_if(flags, [](const std::string& flag) { return flag.starts_with("--"); });
  const Flags place = {"--bind", "127.0.0.1",       "--port", std::to_string(port()),
                       "--dir",  directory_.path(), "--save", ""};
  for (const Flags& part : {Flags{program}, Flags(flags.begin(), options), place, defaults,
                            Flags(options, flags.end())}) {
    arguments_.insert(arguments_.end(), part.begin(), part.end());
  }
  Start();
}

Server::~Server() {
  if (process_ == nullptr) return;
  try {
    const int status = Stop(SIGKILL);
    if (status != -SIGKILL) FAIL_CHECK("The server ended with status " << status << "\n" << Log());
  } catch (const std::exception& error) {
    FAIL_CHECK(error.what());
  }
}

void Server::Start() {
  process_ = std::make_unique<Process>(arguments_, directory_.PathOf("server.log"));
  if (!WaitUntil([&] { return !process_->IsRunning() || Answers(); }) || !process_->IsRunning()) {
    process_.reset();
    throw std::runtime_error(arguments_[0] + " did not start:\n" + Log());
  }
}

bool Server::Answers() const {
  try {
    const std::string reply = Connect()("PING").text;
    if (!reply.starts_with("NOAUTH")) return !reply.starts_with("LOADING");
    // NOAUTH comes before LOADING, so only the log tells whether an import is under way.
    const std::string log = Log();
    const size_t import = log.rfind(" Importing ");
    return import == std::string::npos || log.find("Ready to accept", import) != std::string::npos;
  } catch (const std::runtime_error&) {
    return false;
  }
}

Client Server::ConnectResp3() const {
  Client client = Connect();
  const Reply greeting = client("HELLO 3");
  if (greeting.type != '%') throw std::runtime_error("HELLO 3 gave " + greeting.ToString());
  return client;
}

int Server::Stop(int signal) {
  process_->Signal(signal);
  return WaitForExit();
}

int Server::WaitForExit() { return std::exchange(process_, nullptr)->Wait(); }

std::string Server::Log() const { return ReadFile(directory_.PathOf("server.log")); }

}  // namespace spillway::compat
