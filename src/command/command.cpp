#include "command/command.h"

namespace spillway {

std::vector<std::string_view> Redacted(const Command& command, Args args) {
  std::vector<std::string_view> words(args.begin(), args.end());
  if (command.roles.is_secret == nullptr) return words;
  for (size_t i = 1; i < args.size(); ++i) {
    if (command.roles.is_secret(args, i)) words[i] = "(redacted)";
  }
  return words;
}

}  // namespace spillway
