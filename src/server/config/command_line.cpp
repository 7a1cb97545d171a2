#include "server/config/command_line.h"

#include <algorithm>
#include <cstdlib>

#include "base/text.h"
#include "server/config/config_file.h"
#include "server/config/faults.h"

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
  ConfigReader flags(config);  // a reader of their own, so that they never add to the file's lines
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

}  // namespace spillway
