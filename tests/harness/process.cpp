#include "harness/process.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <filesystem>
#include <stdexcept>
#include <utility>

#include <absl/strings/match.h>
#include <catch2/catch.hpp>

#include "base/os/file_descriptor.h"
#include "harness/system.h"
#include "harness/wait.h"

namespace spillway::compat {

Process::Process(std::vector<std::string> arguments, const std::string& output_path,
                 const std::string& input_path)
    : output_path_(output_path) {
  const FileDescriptor input(open(input_path.c_str(), O_RDONLY | O_NOCTTY | O_CLOEXEC));
  const FileDescriptor output(
      open(output_path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_NOCTTY | O_CLOEXEC, 0600));
  ExpectSuccess(input.valid() && output.valid(), "open a child's input and output");
  std::vector<char*> argv(arguments.size() + 1);
  for (size_t i = 0; i < arguments.size(); ++i) argv[i] = arguments[i].data();

  const pid_t parent = getpid();
  pid_ = fork();
  ExpectSuccess(pid_ >= 0, "fork");
  if (pid_ > 0) return;

  prctl(PR_SET_PDEATHSIG, SIGKILL);
  setpgid(0, 0);  // whatever it sends to its group must not reach the tests
  dup2(input.get(), STDIN_FILENO);
  dup2(output.get(), STDOUT_FILENO);
  dup2(output.get(), STDERR_FILENO);
  // The parent may have died before the death signal was asked for.
  if (getppid() == parent) execvp(argv[0], argv.data());
  perror(argv[0]);
  _exit(127);
}

Process::~Process() {
  Signal(SIGKILL);
  if (!status_) waitpid(pid_, nullptr, 0);
  std::error_code unknown;
  if (!std::filesystem::is_regular_file(output_path_, unknown)) return;  // a terminal has no end
  const std::string output = ReadFile(output_path_);
  if (absl::StrContains(output, "Sanitizer: ") || absl::StrContains(output, ": runtime error: "))
    FAIL_CHECK("A sanitizer has reported a fault:\n" << output);
}

bool Process::IsRunning() {
  int status = 0;
  if (!status_ && waitpid(pid_, &status, WNOHANG) == pid_) {
    status_ = WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
  }
  return !status_;
}

void Process::Signal(int signal) {
  if (IsRunning()) kill(pid_, signal);
}

int Process::Wait() {
  if (!WaitUntil([&] { return !IsRunning(); }) || !status_) {
    throw std::runtime_error("a child process did not end");
  }
  return *status_;
}

rlim_t ExchangeSoftLimit(pid_t pid, decltype(RLIMIT_AS) resource, rlim_t value) {
  rlimit limit{};
  ExpectSuccess(prlimit(pid, resource, nullptr, &limit) == 0, "read a limit");
  const rlim_t old = std::exchange(limit.rlim_cur, std::min(value, limit.rlim_max));
  ExpectSuccess(prlimit(pid, resource, &limit, nullptr) == 0, "set a limit");
  return old;
}

Outcome RunProgram(std::vector<std::string> arguments, std::string_view input) {
  const TemporaryDirectory directory;
  const std::string output_path = directory.PathOf("output");
  Process process(std::move(arguments), output_path, directory.Write("input", input));
  const int status = process.Wait();
  return {status, ReadFile(output_path)};
}

}  // namespace spillway::compat
