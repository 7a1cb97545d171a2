#include <unistd.h>

#include <csignal>
#include <iostream>
#include <string_view>
#include <vector>

#include "base/os/process.h"
#include "tool/command_line.h"

int main(int argc, char** argv) {
  spillway::ReserveStandardStreams();
  // A limit on file size then shows as an error, and the unfinished file is removed.
  static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
  const std::vector<std::string_view> arguments(argv + 1, argv + argc);
  spillway::Console console(std::cout, std::cerr, isatty(STDERR_FILENO) != 0);
  return static_cast<int>(spillway::RunTool(arguments, console));
}
