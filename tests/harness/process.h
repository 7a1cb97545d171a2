#pragma once

#include <sys/resource.h>
#include <sys/types.h>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace spillway::compat {

// A child process. It is killed with this object, or with the thread that made it. The test
// fails if its output then holds a sanitizer's report, even if the process was meant to fail.
class Process {
 public:
  // Standard output and standard error are both appended to `output_path`.
  Process(std::vector<std::string> arguments, const std::string& output_path,
          const std::string& input_path = "/dev/null");
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  pid_t pid() const { return pid_; }
  bool IsRunning();
  void Signal(int signal);
  // The exit code, or minus the signal that ended the process. Throws if it goes on running.
  int Wait();

 private:
  std::string output_path_;
  pid_t pid_ = -1;
  std::optional<int> status_;
};

// Sets a process's soft limit, to no more than its hard one, and returns the one that it had.
rlim_t ExchangeSoftLimit(pid_t pid, decltype(RLIMIT_AS) resource, rlim_t value);

struct Outcome {
  int status = 0;  // as from Process::Wait
  std::string output;
};

// Runs a program to its end.
Outcome RunProgram(std::vector<std::string> arguments, std::string_view input = "");

}  // namespace spillway::compat
