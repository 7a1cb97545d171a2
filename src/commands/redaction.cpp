#include "commands/redaction.h"

#include <algorithm>
#include <array>

#include "base/text.h"

namespace spillway {
namespace {

bool IsSecretOption(std::string_view name) {
  constexpr std::array<std::string_view, 6> kSecrets = {
      "requirepass", "remote-password",   "masterauth",
      "masteruser",  "tls-key-file-pass", "tls-client-key-file-pass"};
  return std::ranges::any_of(
      kSecrets, [&](std::string_view secret) { return EqualsIgnoreCase(name, secret); });
}

// Goes by position alone, so that a request which is refused gives nothing away either.
bool IsCredential(const Command& command, Args args, size_t index) {
  if (command.name == "auth") return true;
  if (command.name == "acl|setuser") return index >= 2;
  if (command.name == "acl|dryrun") return index >= 4;  // the request may be any of these
  if (command.name == "migrate") {
    return index >= 7 && (EqualsIgnoreCase(args[index - 1], "auth") ||
                          EqualsIgnoreCase(args[index - 1], "auth2") ||
                          EqualsIgnoreCase(args[index - 2], "auth2"));
  }
  if (command.name == "hello") {
    return EqualsIgnoreCase(args[index - 1], "auth") ||
           (index >= 2 && EqualsIgnoreCase(args[index - 2], "auth"));
  }
  return command.name == "config|set" && IsSecretOption(args[index - 1]);
}

}  // namespace

std::vector<std::string_view> Redacted(const Command& command, Args args) {
  std::vector<std::string_view> words(args.begin(), args.end());
  for (size_t i = 1; i < args.size(); ++i) {
    if (IsCredential(command, args, i)) words[i] = "(redacted)";
  }
  return words;
}

}  // namespace spillway
