#include "tool/repl/line_editor.h"

#include <histedit.h>
#include <langinfo.h>
#include <termios.h>
#include <unistd.h>

#include <algorithm>
#include <clocale>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <string_view>
#include <utility>

#include <fmt/format.h>

#include "base/text/text.h"

namespace spillway {
namespace {

// Normalises a partly typed command name: "  CLIENT  li" gives "client|li".
std::string NameSoFar(std::string_view typed) {
  std::string name;
  for (const char c : typed) {
    if (c != ' ') {
      name += LowerCase(c);
    } else if (!name.empty() && !name.ends_with('|')) {
      name += '|';
    }
  }
  return name;
}

std::string HistoryPath() {
  const char* const chosen = secure_getenv("SPILLWAY_HISTFILE");
  const char* const home = secure_getenv("HOME");
  if (chosen == nullptr && home == nullptr) return "";
  const std::string path = chosen != nullptr ? chosen : fmt::format("{}/.spillway_history", home);
  // A device is not used, since saving the history would change the permissions of /dev/null.
  std::error_code unknown;
  return std::filesystem::is_other(path, unknown) ? "" : path;
}

bool MayHoldPassword(std::string_view line) {
  return std::ranges::any_of(
      SplitWords(LowerCase(line)).value_or(std::vector<std::string>()),
      [](const std::string& word) { return word == "auth" || word == "setuser"; });
}

// The modes of the terminal when this was first called.
const termios& FirstTerminalModes() {
  static const termios kModes = [] {
    termios modes{};
    tcgetattr(STDIN_FILENO, &modes);
    return modes;
  }();
  return kModes;
}

// libedit can restore the terminal too, but it then sends the signal on to the whole process group.
void RestoreTerminalOnFatalSignals() {
  FirstTerminalModes();
  struct sigaction action{};
  action.sa_flags = SA_RESETHAND;
  action.sa_handler = [](int signal) {
    tcsetattr(STDIN_FILENO, TCSANOW, &FirstTerminalModes());
    static_cast<void>(raise(signal));
  };
  for (const int signal : {SIGHUP, SIGINT, SIGQUIT, SIGTERM}) sigaction(signal, &action, nullptr);
}

// In the C locale libedit drops every byte beyond ASCII, and a value would be stored without them.
EditLine* NewEditor() {
  // NOLINTBEGIN(concurrency-mt-unsafe): there is no other thread yet.
  static_cast<void>(std::setlocale(LC_CTYPE, ""));
  if (std::string_view(nl_langinfo(CODESET)) == "ANSI_X3.4-1968")
    static_cast<void>(std::setlocale(LC_CTYPE, "C.UTF-8"));
  // NOLINTEND(concurrency-mt-unsafe)
  RestoreTerminalOnFatalSignals();
  return el_init("spillway-tool", stdin, stdout, stderr);
}

}  // namespace

LineCompletion CompleteCommand(std::span<const std::string> names, std::string_view typed) {
  const std::string start = NameSoFar(typed);
  const size_t word_start = start.rfind('|') + 1;
  const bool capitals = typed == UpperCase(typed);
  std::vector<std::string> choices;
  for (const std::string& name : names) {
    if (!name.starts_with(start) || name.find('|', start.size()) != std::string::npos) continue;
    const std::string word = name.substr(word_start);
    choices.push_back(capitals ? UpperCase(word) : word);
  }
  if (choices.empty()) return {};
  std::ranges::sort(choices);
  const std::string& first = choices.front();
  const std::string shared(first.begin(), std::ranges::mismatch(first, choices.back()).in1);
  std::string addition = shared.substr(start.size() - word_start);
  if (choices.size() == 1) addition += ' ';
  if (!addition.empty()) choices.clear();
  return {std::move(addition), std::move(choices)};
}

LineEditor::LineEditor()
    : history_path_(HistoryPath()),
      history_(history_init(), history_end),
      editor_(NewEditor(), el_end) {
  constexpr int kLinesKept = 1000;
  HistEvent event{};
  history(history_.get(), &event, H_SETSIZE, kLinesKept);
  history(history_.get(), &event, H_SETUNIQUE, 1);
  if (!history_path_.empty()) history(history_.get(), &event, H_LOAD, history_path_.c_str());

  EditLine* const editor = editor_.get();
  el_set(editor, EL_CLIENTDATA, this);
  el_set(editor, EL_EDITOR, "emacs");
  el_set(editor, EL_PROMPT, Prompt);
  el_set(editor, EL_HIST, history, history_.get());
  el_set(editor, EL_ADDFN, "complete", "Complete a command's name", Complete);
  el_set(editor, EL_BIND, "^I", "complete", nullptr);
  el_set(editor, EL_BIND, "^R", "em-inc-search-prev", nullptr);
  el_set(editor, EL_BIND, "^W", "ed-delete-prev-word", nullptr);
  el_set(editor, EL_BIND, "\\e[3~", "ed-delete-next-char", nullptr);
  el_source(editor, nullptr);
}

std::optional<std::string> LineEditor::Read(std::string prompt) {
  prompt_ = std::move(prompt);
  int size = 0;
  const char* const text = el_gets(editor_.get(), &size);
  if (text == nullptr) return std::nullopt;
  std::string line(text);
  if (line.ends_with('\n')) line.pop_back();
  if (line.find_first_not_of(' ') != std::string::npos && !MayHoldPassword(line)) Remember(line);
  return line;
}

// The history is saved at once, since Ctrl-C may end the program during any command.
void LineEditor::Remember(const std::string& line) {
  HistEvent event{};
  history(history_.get(), &event, H_ENTER, line.c_str());
  if (!history_path_.empty()) history(history_.get(), &event, H_SAVE, history_path_.c_str());
}

LineEditor& LineEditor::Of(EditLine* editor) {
  void* self = nullptr;
  el_get(editor, EL_CLIENTDATA, &self);
  return *static_cast<LineEditor*>(self);
}

char* LineEditor::Prompt(EditLine* editor) { return Of(editor).prompt_.data(); }

unsigned char LineEditor::Complete(EditLine* editor, int /*key*/) {
  const LineInfo* const line = el_line(editor);
  const LineCompletion completion =
      CompleteCommand(Of(editor).names_, {line->buffer, line->cursor});
  if (!completion.addition.empty()) {
    el_insertstr(editor, completion.addition.c_str());
    return CC_REFRESH;
  }
  if (completion.choices.empty()) return CC_REFRESH_BEEP;
  fmt::print("\n{}\n", fmt::join(completion.choices, "  "));
  return CC_REDISPLAY;
}

}  // namespace spillway
