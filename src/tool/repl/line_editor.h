struct editline;
struct history;

#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace spillway {

struct LineCompletion {
  std::string addition;              // the text with which every choice continues
  std::vector<std::string> choices;  // to show, if there is nothing to add
};

// Completes the name of a command or subcommand, in the case that was typed. `names` are in lower
// case, with subcommands as in "client|list".
LineCompletion CompleteCommand(std::span<const std::string> names, std::string_view typed);

// Reads lines from the terminal, with editing, a history that outlives the program, and completion
// of command names. It sets the process's locale, so make it before any other thread.
class LineEditor {
 public:
  LineEditor();
  LineEditor(const LineEditor&) = delete;
  LineEditor& operator=(const LineEditor&) = delete;
  ~LineEditor() = default;

  // Sets the names to complete, in the form that CompleteCommand takes.
  void set_names(std::vector<std::string> names) { names_ = std::move(names); }

  // Reads a line, or returns nothing at the end of the input.
  std::optional<std::string> Read(std::string prompt);

 private:
  static LineEditor& Of(editline* editor);
  static char* Prompt(editline* editor);
  static unsigned char Complete(editline* editor, int key);
  void Remember(const std::string& line);

  std::vector<std::string> names_;
  std::string prompt_;
  std::string history_path_;  // empty if the history is not saved
  std::unique_ptr<struct history, void (*)(struct history*)> history_;
  std::unique_ptr<editline, void (*)(editline*)> editor_;
};

}  // namespace spillway
