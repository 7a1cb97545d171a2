#include "server/config/usage.h"

#include <utility>

#include <fmt/format.h>

#include "base/text.h"

namespace spillway {
namespace {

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
