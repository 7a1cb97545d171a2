#include "config/command_line.h"

#include <algorithm>
#include <cstdlib>
#include <utility>

#include <fmt/format.h>

#include "base/text/text.h"
#include "config/config_file.h"
#include "config/faults.h"

namespace spillway {
namespace {

// Takes a flag with its values. Container definitions often give both as one argument, in the form
// "--name value" or "--name=value".
absl::StatusOr<Directive> TakeFlag(std::span<const std::string_view>& rest) {
  const std::string_view flag = rest.front().substr(2);
  rest = rest.subspan(1);
  const size_t end = std::min(flag.find_first_of("= \t"), flag.size());
  Directive words = {std::string(flag.substr(0, end))};
  if (flag.substr(end).starts_with('=')) {
    words.emplace_back(flag.substr(end + 1));
  } else if (const std::optional<Directive> values = SplitWords(flag.substr(end))) {
    words.insert(words.end(), values->begin(), values->end());
  } else {
    return Error("Unbalanced quotes in --{}", words[0]);
  }
  // A first value may start with dashes, as a password might. Only --save can stand alone.
  const bool may_stand_alone = EqualsIgnoreCase(words[0], "save");
  for (; !rest.empty(); rest = rest.subspan(1)) {
    if (rest.front().starts_with("--") && (words.size() > 1 || may_stand_alone)) break;
    words.emplace_back(rest.front());
  }
  if (may_stand_alone && words.size() == 1) words.emplace_back();
  return words;
}

// A paragraph that names the options of one kind.
std::string NamesOfKind(const Config& config, OptionEffect::Kind kind) {
  constexpr size_t kWidth = 100;
  std::string text;
  std::string line = " ";
  for (const Option& option : config.options()) {
    if (option.effect.kind != kind) continue;
    if (line.size() + option.name.size() >= kWidth) text += std::exchange(line, " ") + "\n";
    line.append(" ").append(option.name);
  }
  return text + line + "\n";
}

}  // namespace

// The container image sets its protected mode in this way, because a flag would overrule the
// user's file.
absl::Status LoadEnvironment(Config& config) {
  const char* const mode = secure_getenv("SPILLWAY_PROTECTED_MODE");
  if (mode == nullptr) return absl::OkStatus();
  return ConfigReader(config).Follow({"protected-mode", mode}, "In SPILLWAY_PROTECTED_MODE");
}

absl::Status LoadCommandLine(std::span<const std::string_view> arguments, Config& config) {
  Faults faults;
  faults.Add(LoadEnvironment(config));
  if (!arguments.empty() && !arguments[0].starts_with("--")) {
    const bool piped = arguments[0] == "-";
    faults.Add(ConfigReader(config).ReadFile(std::string(piped ? "/dev/stdin" : arguments[0])));
    if (!piped) config.set_file(arguments[0]);
    arguments = arguments.subspan(1);
  }
  // A final "-" also stands for standard input, unless it is a flag's only value.
  if (!arguments.empty() && arguments.back() == "-" &&
      (arguments.size() == 1 || !arguments[arguments.size() - 2].starts_with("--"))) {
    faults.Add(ConfigReader(config).ReadFile("/dev/stdin"));
    arguments = arguments.first(arguments.size() - 1);
  }
  ConfigReader flags(config);  // a new reader, so that flags replace the file's repeated lines
  while (!arguments.empty()) {
    if (!arguments[0].starts_with("--")) {
      faults.Add(Error("'{}' is not a flag, and only one file can be given", arguments[0]));
      arguments = arguments.subspan(1);
      continue;
    }
    const absl::StatusOr<Directive> words = TakeFlag(arguments);
    faults.Add(words.ok() ? flags.Follow(*words, "On the command line") : words.status());
  }
  return faults.status();
}

std::string Usage(const Config& config) {
  std::string text =
      "Usage: spillway-server [file.conf] [--option value ...]\n"
      "       spillway-server --help | --version\n\n"
      "The file has Redis's syntax: an option and its value on each line, `include path`,\n"
      "`user name rule ...` or `rename-command name new-name`.\n"
      "Flags win over the file. Sizes take units: 1k is 1000 bytes and 1kb is 1024; so with m, g.\n"
      "CONFIG SET can change an option unless it is marked as fixed.\n\n";
  using enum OptionEffect::Kind;
  for (const Option& option : config.options()) {
    if (option.effect.kind == kInert || option.effect.kind == kLacking) continue;
    text += fmt::format("  --{} <{}>  (default {}{}{}{})\n      {}\n", option.name,
                        option.type.description, Quoted(option.initial),
                        option.effect.kind == kLive ? "" : "; fixed",
                        option.alias.empty() ? "" : "; also --", option.alias, option.help);
  }
  return fmt::format(
      "{}\nThese belong to features that this server lacks, and take only the value for off:\n{}"
      "\nThese options of Redis's and Valkey's are accepted and have no effect:\n{}",
      text, NamesOfKind(config, kLacking), NamesOfKind(config, kInert));
}

}  // namespace spillway
