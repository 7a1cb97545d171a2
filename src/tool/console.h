#pragma once

#include <ostream>
#include <string>
#include <string_view>
#include <utility>

#include <fmt/core.h>

#include "base/text/text.h"

namespace spillway {

// The tool's output: reports go to `out`, and errors and progress to `err`.
class Console {
 public:
  Console(std::ostream& out, std::ostream& err, bool err_is_terminal)
      : out_(out), err_(err), shows_progress_(err_is_terminal) {}

  // Say and Complain each print one line, with control characters replaced.
  template <typename... Args>
  void Say(fmt::format_string<Args...> format, Args&&... args) {
    Print(out_, OneLine(fmt::format(format, std::forward<Args>(args)...)));
  }
  void Complain(std::string_view message);
  // Prints any number of lines, byte for byte.
  void Show(std::string_view text) { Print(out_, text); }
  bool has_lost_output() const { return out_.fail(); }

  // Shows progress until the next line is printed. `share` runs from 0 to 1.
  void Progress(std::string_view stage, double share);
  void Progress(std::string_view stage, uint64_t done, uint64_t total);

 private:
  void Print(std::ostream& stream, std::string_view line);

  std::ostream& out_;
  std::ostream& err_;
  bool shows_progress_;
  std::string stage_;  // empty while no progress is shown
  int percent_ = 0;
};

}  // namespace spillway
