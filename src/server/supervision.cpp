#include "server/supervision.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstddef>
#include <cstdlib>

namespace spillway {
namespace {

Supervisor AskedSupervisor(const Config& config) {
  return static_cast<Supervisor>(config.Get("supervised").number);
}

Supervisor FindSupervisor(Supervisor asked) {
  const auto present = [&](Supervisor supervisor, const char* variable) {
    return (asked == supervisor || asked == Supervisor::kAuto) &&
           secure_getenv(variable) != nullptr;
  };
  if (present(Supervisor::kUpstart, "UPSTART_JOB")) return Supervisor::kUpstart;
  return present(Supervisor::kSystemd, "NOTIFY_SOCKET") ? Supervisor::kSystemd : Supervisor::kNone;
}

[[noreturn]] void ExitWhenChildIsReady(pid_t child, int channel) {
  if (char ready = 0; read(channel, &ready, 1) == 1) _exit(EXIT_SUCCESS);
  waitpid(child, nullptr, 0);  // so that its error is printed before the shell's prompt
  _exit(EXIT_FAILURE);
}

void LeaveTerminal() {
  const int null = open("/dev/null", O_RDWR | O_CLOEXEC);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) dup2(null, stream);
  if (null > STDERR_FILENO) close(null);
}

void LogErrno(Logger& logger, std::string_view what) {
  logger.Log(LogLevel::kWarning, "{}", Message(ErrnoError(what)));
}

}  // namespace

Supervision::Supervision(const Config& config)
    : config_(config), supervisor_(FindSupervisor(AskedSupervisor(config))) {}

void Supervision::RemovePidFile() const {
  if (!written_pid_file_.empty()) unlink(written_pid_file_.c_str());
}

absl::Status Supervision::DetachIfDaemon() {
  if (config_.Get("daemonize").number == 0 || supervisor_ != Supervisor::kNone) {
    return absl::OkStatus();
  }
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    return ErrnoError("Can't daemonize");
  }
  const FileDescriptor channel(ends[0]);
  parent_ = FileDescriptor(ends[1]);
  const pid_t child = fork();
  if (child < 0) return ErrnoError("Can't daemonize");
  if (child > 0) {
    parent_ = FileDescriptor();
    ExitWhenChildIsReady(child, channel.get());
  }
  setsid();
  return absl::OkStatus();
}

void Supervision::AnnounceLoading(Logger& logger) const {
  TellSystemd("STATUS=Loading the data\n", logger);
}

void Supervision::AnnounceReady(Logger& logger) {
  WritePidFile(logger);
  const Supervisor asked = AskedSupervisor(config_);
  if (asked != supervisor_ && asked != Supervisor::kAuto) {
    logger.Log(LogLevel::kWarning, "supervised is {}, but that did not start this process",
               config_.Get("supervised").text);
  }
  TellSystemd("STATUS=Ready to accept connections\nREADY=1\n", logger);
  // Upstart waits for the process to stop itself, and then continues it.
  if (supervisor_ == Supervisor::kUpstart && raise(SIGSTOP) != 0) {
    LogErrno(logger, "Can't tell upstart");
  }
  if (parent_.valid()) {
    LeaveTerminal();
    send(parent_.get(), "", 1, MSG_NOSIGNAL);
    parent_ = FileDescriptor();
  }
}

void Supervision::AnnounceStopping(Logger& logger) const { TellSystemd("STOPPING=1\n", logger); }

// As in Redis, failing to write the pidfile is only a warning.
void Supervision::WritePidFile(Logger& logger) {
  std::string path = config_.Get("pidfile").text;
  if (path.empty() && parent_.valid()) path = "/var/run/redis.pid";
  if (path.empty()) return;
  const FileDescriptor file(open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644));
  const std::string line = fmt::format("{}\n", getpid());
  if (!file.valid() || write(file.get(), line.data(), line.size()) != std::ssize(line)) {
    LogErrno(logger, fmt::format("Can't write the pidfile '{}'", path));
    return;
  }
  // "/dev/null" is a common way to ask for no pidfile, and must not be removed.
  if (std::error_code error; std::filesystem::is_regular_file(path, error))
    written_pid_file_ = path;
}

void Supervision::TellSystemd(std::string_view news, Logger& logger) const {
  if (supervisor_ != Supervisor::kSystemd) return;
  const std::string_view path = secure_getenv("NOTIFY_SOCKET");
  sockaddr_un address = {AF_UNIX};
  const size_t length = path.copy(&address.sun_path[0], sizeof address.sun_path);
  if (path.starts_with('@')) address.sun_path[0] = '\0';  // an abstract socket
  const FileDescriptor channel(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  if (sendto(channel.get(), news.data(), news.size(), MSG_NOSIGNAL,
             reinterpret_cast<const sockaddr*>(&address),
             static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + length)) < 0) {
    LogErrno(logger, fmt::format("Can't tell systemd at '{}'", path));
  }
}

}  // namespace spillway
